// The unit disc. Each level cuts every triangle of the one before into four, with new rim vertices on the circle.
// for n in 1 2 3; do gmsh disc.geo -setnumber level $n -save -format msh41 -o disc-$n.msh; done
DefineConstant[level = 1];
h = 0.4;

Point(1) = {0, 0, 0, h};
Point(2) = {1, 0, 0, h}; Point(3) = {0, 1, 0, h}; Point(4) = {-1, 0, 0, h}; Point(5) = {0, -1, 0, h};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("rim", 1) = {1:4};
Physical Surface("fluid", 2) = {1};

Mesh.Smoothing = 5;
Mesh 2;
For n In {2:level:1}
  RefineMesh;
EndFor
