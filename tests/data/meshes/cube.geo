// The unit cube, periodic in all directions. Its sides are in no group, so the file has no faces.
// gmsh -3 cube.geo -format msh41 -o cube.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{:} = 2;
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{3} = {4} Translate{0, -1, 0};
Periodic Surface{6} = {5} Translate{0, 0, 1};
Physical Volume(1) = {1};
