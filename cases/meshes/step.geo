// A 40 x 10 channel with a 1 x 1 step on its floor at x = 5, refined where eddies form behind the step.
// gmsh -2 step.geo -format msh41 -o step.msh
near = 0.45;
far = 1.9;

Point(1) = {0, 0, 0}; Point(2) = {5, 0, 0}; Point(3) = {5, 1, 0}; Point(4) = {6, 1, 0};
Point(5) = {6, 0, 0}; Point(6) = {40, 0, 0}; Point(7) = {40, 10, 0}; Point(8) = {0, 10, 0};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};

Field[1] = Box;
Field[1].XMin = 5; Field[1].XMax = 14; Field[1].YMin = 0; Field[1].YMax = 1.5;
Field[1].VIn = near; Field[1].VOut = far; Field[1].Thickness = 6;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 5;

Physical Curve("inlet", 1) = {8};
Physical Curve("outlet", 2) = {6};
Physical Curve("walls", 3) = {1:5, 7};
Physical Surface("fluid", 4) = {1};
