// A 2 x 1 x 1.5 channel, periodic in x and z. The volume is in two groups, and so is the top.
// for v in 22 41; do gmsh -3 slab.geo -format msh$v -o slab-$v.msh; gmsh -3 slab.geo -format msh$v -bin -o slab-$v-binary.msh; done
// gmsh -3 slab.geo -part 2 -format msh41 -save_parametric -o slab-partitioned.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 1.5};
MeshSize{:} = 2;
Periodic Surface{2} = {1} Translate{2, 0, 0};
Periodic Surface{5} = {6} Translate{0, 0, -1.5};
Physical Surface("bottom wall", 1) = {3};
Physical Surface("top", 2) = {4};
Physical Surface(7) = {4};
Physical Surface("sides", 8) = {1, 2, 5, 6};
Physical Volume("fluid", 1) = {1};
Physical Volume(2) = {1};
