// A sphere of diameter one at the origin, in a box that is 14 diameters wide and reaches from x = -6 to 12.
// gmsh -3 -order 2 sphere.geo -format msh41 -o sphere.msh
// With `-setnumber fineness F`, cells are F times as fine and about F^3 times as many.
DefineConstant[fineness = 1];

// The cell size on the sphere and in the near wake, and how fast it grows with the distance from each.
wall = 0.2 / fineness;
wake = 0.45 / fineness;
growth = 0.55 / fineness;

SetFactory("OpenCASCADE");
Box(1) = {-6, -7, -7, 18, 14, 14};
Sphere(2) = {0, 0, 0, 0.5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + %g * (Sqrt(x^2 + y^2 + z^2) - 0.5)", wall, growth);
Field[2] = MathEval;
Field[2].F = Sprintf("%g + 0.06*Abs(x - 1) + %g * Max(0, Sqrt(Min(x, 0)^2 + y^2 + z^2) - 0.6)", wake, growth);
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.OptimizeThreshold = 0.45;

e = 1e-3;
inlet[] = Surface In BoundingBox{-7, -8, -8, -6 + e, 8, 8};
outlet[] = Surface In BoundingBox{12 - e, -8, -8, 13, 8, 8};
sphere[] = Surface In BoundingBox{-1, -1, -1, 1, 1, 1};
sides[] = Surface{:};
sides[] -= {inlet[], outlet[], sphere[]};
Physical Surface("inlet", 1) = inlet[];
Physical Surface("outlet", 2) = outlet[];
Physical Surface("sides", 3) = sides[];
Physical Surface("sphere", 4) = sphere[];
Physical Volume("fluid", 5) = {3};
