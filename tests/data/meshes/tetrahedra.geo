// The unit cube in a few unstructured tetrahedra, with a group for its floor.
// gmsh -3 tetrahedra.geo -format msh41 -o tetrahedra.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{:} = 1.5;
MeshSize{1} = 0.6;
Physical Surface("floor", 1) = {3};
Physical Volume("fluid", 2) = {1};
