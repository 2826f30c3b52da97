// A short pipe of radius one in a few unstructured tetrahedra of second order.
// gmsh -3 -order 2 tube.geo -format msh41 -o tube.msh
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0.8, 0, 0, 1};
Mesh.MeshSizeMax = 0.4;
Physical Surface("wall", 1) = {1};
Physical Surface("outlet", 2) = {2};
Physical Surface("inlet", 3) = {3};
Physical Volume("fluid", 4) = {1};
