// The channel of Schäfer and Turek, 2.2 x 0.41, with a cylinder of radius 0.05 at (0.2, 0.2).
// gmsh -2 cylinder.geo -setnumber level 1 -format msh41 -o cylinder-coarse.msh
// gmsh -2 cylinder.geo -setnumber level 2 -format msh41 -o cylinder-medium.msh
// Level 3 is finer still, for a study of your own.
DefineConstant[level = 1];

// For each level: the edges on the cylinder, the cell size in the near wake and at the outlet, and how fast cells
// grow with the distance from the cylinder.
edges[] = {20, 40, 160};
wake[] = {0.078, 0.04, 0.019};
far[] = {0.115, 0.067, 0.044};
growth[] = {0.5, 0.33, 0.23};
i = level - 1;

Point(1) = {0, 0, 0}; Point(2) = {2.2, 0, 0}; Point(3) = {2.2, 0.41, 0}; Point(4) = {0, 0.41, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};

// The front and the back of the cylinder, where the benchmark reads the pressure, are vertices.
Point(5) = {0.2, 0.2, 0};
Point(6) = {0.25, 0.2, 0}; Point(7) = {0.2, 0.25, 0}; Point(8) = {0.15, 0.2, 0}; Point(9) = {0.2, 0.15, 0};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 8}; Circle(7) = {8, 5, 9}; Circle(8) = {9, 5, 6};
Transfinite Curve{5:8} = edges[i] / 4 + 1;

Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + %g * (Sqrt((x - 0.2)^2 + (y - 0.2)^2) - 0.05)", 0.1 * Pi / edges[i], growth[i]);
Field[2] = Box;
Field[2].XMin = 0.1; Field[2].XMax = 0.7; Field[2].YMin = 0.1; Field[2].YMax = 0.3;
Field[2].VIn = wake[i]; Field[2].VOut = far[i]; Field[2].Thickness = 1.2;
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 5;

Physical Curve("inlet", 1) = {4};
Physical Curve("outlet", 2) = {2};
Physical Curve("walls", 3) = {1, 3};
Physical Curve("cylinder", 4) = {5:8};
Physical Surface("fluid", 5) = {1};
