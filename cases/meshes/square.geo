// The unit square, with 10, 20 or 40 cells a side and alternating diagonals.
// for n in 1 2 3; do gmsh -2 square.geo -setnumber level $n -format msh41 -o square-$n.msh; done
DefineConstant[level = 1];

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1:4} = 5 * 2^level + 1;
Transfinite Surface{1} Alternate;

Physical Curve("walls", 1) = {1:4};
Physical Surface("fluid", 2) = {1};
