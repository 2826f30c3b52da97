// The duct of Schäfer and Turek, 2.5 x 0.41 x 0.41, with a cylinder of radius 0.05 along z at (0.5, 0.2).
// gmsh -3 -order 2 cylinder-3d.geo -format msh41 -o cylinder-3d.msh
// `-setnumber fineness F` divides the sizes below by F, which gives about 2,500 F^3 cells.
DefineConstant[fineness = 1.75];

// The cell size on the cylinder, in the near wake and far away, and how fast it grows with the distance from the cylinder.
wall = 0.03 / fineness;
wake = 0.08 / fineness;
far = 0.14 / fineness;
growth = 0.6 / fineness;

SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2.5, 0.41, 0.41};
Cylinder(2) = {0.5, 0.2, 0, 0, 0, 0.41, 0.05};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + %g * (Sqrt((x - 0.5)^2 + (y - 0.2)^2) - 0.05)", wall, growth);
Field[2] = Box;
Field[2].XMin = 0.35; Field[2].XMax = 1; Field[2].YMin = 0.1; Field[2].YMax = 0.3; Field[2].ZMin = 0; Field[2].ZMax = 0.41;
Field[2].VIn = wake; Field[2].VOut = far; Field[2].Thickness = 0.5;
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.OptimizeThreshold = 0.45;

e = 1e-6;
inlet[] = Surface In BoundingBox{-e, -e, -e, e, 1, 1};
outlet[] = Surface In BoundingBox{2.5 - e, -e, -e, 3, 1, 1};
cylinder[] = Surface In BoundingBox{0.4, 0.1, -e, 0.6, 0.3, 1};
walls[] = Surface{:};
walls[] -= {inlet[], outlet[], cylinder[]};
Physical Surface("inlet", 1) = inlet[];
Physical Surface("outlet", 2) = outlet[];
Physical Surface("walls", 3) = walls[];
Physical Surface("cylinder", 4) = cylinder[];
Physical Volume("fluid", 5) = {3};
