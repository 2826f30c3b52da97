// A 2 x 1 rectangle at z = 3, in two halves of opposite orientation, with a group on the line between them.
// for v in 22 41; do gmsh -2 plate.geo -format msh$v -o plate-$v.msh; gmsh -2 plate.geo -format msh$v -bin -o plate-$v-binary.msh; done
// gmsh -2 plate.geo -order 2 -format msh41 -o plate-quadratic.msh
Point(1) = {0, 0, 3, 1}; Point(2) = {1, 0, 3, 1}; Point(3) = {2, 0, 3, 1};
Point(4) = {2, 1, 3, 1}; Point(5) = {1, 1, 3, 1}; Point(6) = {0, 1, 3, 1};
Point(7) = {5, 5, 5, 1};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Physical Point("stray", 1) = {7};
Physical Curve("entrée", 1) = {6};
Physical Curve(2) = {1, -2};
Physical Curve("middle", 3) = {7};
Physical Surface("fluid", 1) = {1, 2};
