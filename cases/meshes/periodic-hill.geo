// One period of the hills of Mellen, Fröhlich and Rodi (ERCOFTAC case 81), from crest to crest, in hill heights.
// gmsh -2 -order 2 periodic-hill.geo -format msh41 -o periodic-hill.msh
// With `-setnumber fineness F`, triangles are F times as fine.
DefineConstant[fineness = 1];

// The height in mm, of 28, is a + b x + c x^2 + d x^3 up to each of these ends.
ends[] = {9, 14, 20, 30, 40, 54};
a[] = {28, 25.07355893131, 25.79601052357, 40.46435022819, 17.92461334664, 56.39011190988};
b[] = {0, 0.9754803562315, 0.8206693007457, -1.379581654948, 0.8743920332081, -2.010520359035};
c[] = {6.775070969851e-3, -0.1016116352781, -0.09055370274339, 0.01945884504128, -0.05567361123058, 0.01644919857549};
d[] = {-2.124527775800e-3, 1.889794677828e-3, 1.626510569859e-3, -2.070318932190e-4, 6.277731764683e-4, 2.674976141766e-5};
For i In {0:252}
  x = Min(i, 252 - i);
  y = 0;
  For k In {5:0:-1}
    If (x < ends[k])
      y = Max(0, Min(28, a[k] + x*(b[k] + x*(c[k] + x*d[k]))));
    EndIf
  EndFor
  Point(1 + i) = {i/28, y/28, 0};
  If (i <= 8 || i >= 226)
    Point(401 + i) = {i/28, y/28 + 0.065 + 0.002*x, 0};
  EndIf
EndFor
Point(300) = {0, 2.86, 0};
Point(301) = {9, 2.86, 0};
Point(302) = {0, 3.035, 0};
Point(303) = {9, 3.035, 0};

Spline(1) = {1:253};
Line(2) = {653, 301};
Line(3) = {300, 301};
Line(4) = {401, 300};
Line(8) = {253, 653};
Line(9) = {1, 401};
Curve Loop(1) = {1, 8, 2, -3, -4, -9};
Plane Surface(1) = {1};

// One row of flat triangles holds the thin boundary layer that climbs to the crest.
Spline(10) = {401:409};
Spline(11) = {627:653};
Curve{10, 11} In Surface{1};
Transfinite Curve{2, 4} = 1 + Round(7*fineness) Using Progression 1.3^(1/fineness);

// Another holds the ceiling's.
Line(5) = {301, 303};
Line(6) = {302, 303};
Line(7) = {300, 302};
Curve Loop(2) = {3, 5, -6, -7};
Plane Surface(2) = {2};
Transfinite Curve{3, 6} = 1 + Round(20*fineness);
Transfinite Curve{5, 7} = 1 + Round(fineness);
Transfinite Surface{2} Alternate;
Periodic Curve{8, 2, 5} = {9, 4, 7} Translate{9, 0, 0};

// Triangles are smallest at the crest and in the shear layer behind it.
Field[1] = MathEval;
Field[1].F = Sprintf("(0.125 + 0.22*Sqrt(Min(x + 0.1, Abs(8.8 - x))^2 + 2*(y - 1)^2)) / %g", fineness);
Field[2] = MathEval;
Field[2].F = Sprintf("(0.16 + 0.025*x + 0.25*Abs(y - 1 + 0.08*x)) / %g", fineness);
Field[3] = MathEval;
Field[3].F = Sprintf("Min(0.5, 0.34 + 0.2*y) / %g", fineness);
Field[4] = Min;
Field[4].FieldsList = {1, 2, 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 10;

Physical Curve("floor", 1) = {1};
Physical Curve("ceiling", 2) = {6};
Physical Curve("left", 3) = {9, 4, 7};
Physical Curve("right", 4) = {8, 2, 5};
Physical Surface("fluid", 5) = {1, 2};
