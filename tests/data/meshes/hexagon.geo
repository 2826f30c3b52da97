// A regular hexagon with unit sides, each periodic with the one opposite.
// gmsh -2 hexagon.geo -format msh41 -o hexagon.msh
For i In {1:6}
  Point(i) = {Cos((i - 1) * Pi / 3), Sin((i - 1) * Pi / 3), 0, 2};
EndFor
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
For i In {1:3}
  Periodic Curve{i} = {i + 3} Translate{Sqrt(3) * Cos((2 * i - 1) * Pi / 6), Sqrt(3) * Sin((2 * i - 1) * Pi / 6), 0};
EndFor
