// A pipe's section, with the area of the unit circle: three thin rings at the wall around an unstructured core.
// gmsh pipe.geo -2 -format msh41 -o pipe.msh
DefineConstant[sides = 32, rings = 3, core = 0.72, size = 0.3];
wall = Sqrt(2*Pi/sides/Sin(2*Pi/sides));

Point(1) = {0, 0, 0};
For q In {0:3}
  Point(10 + q) = {wall*Cos(q*Pi/2), wall*Sin(q*Pi/2), 0};
  Point(20 + q) = {core*Cos(q*Pi/2), core*Sin(q*Pi/2), 0};
  Line(30 + q) = {10 + q, 20 + q};
EndFor
For q In {0:3}
  next = (q + 1) % 4;
  Circle(10 + q) = {10 + q, 1, 10 + next};
  Circle(20 + q) = {20 + q, 1, 20 + next};
  Curve Loop(1 + q) = {10 + q, 30 + next, -(20 + q), -(30 + q)};
  Plane Surface(1 + q) = {1 + q};
EndFor
Transfinite Curve{10:13, 20:23} = sides/4 + 1;
Transfinite Curve{30:33} = rings + 1 Using Progression 1.55;
Transfinite Surface{1:4} Alternate;

Curve Loop(5) = {20:23};
Plane Surface(5) = {5};
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeMax = size;
Mesh.Smoothing = 10;

Physical Curve("wall", 1) = {10:13};
Physical Surface("fluid", 2) = {1:5};
