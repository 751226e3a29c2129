 ---------------------------------------------------------------
 Vortex Lattice Output -- Total Forces

 Configuration: Trainer                                                     
     # Surfaces =   5
     # Strips   =  58
     # Vortices = 348

  Sref = 0.31750       Cref = 0.25000       Bref =  1.2700    
  Xref = 0.85000E-01   Yref =  0.0000       Zref =  0.0000    

 Standard axis orientation,  X fwd, Z down         

 Run case:  -unnamed-                              

  Alpha =   6.00000     pb/2V =  -0.00000     p'b/2V =  -0.00000
  Beta  =   0.00000     qc/2V =   0.00000
  Mach  =     0.000     rb/2V =  -0.00000     r'b/2V =  -0.00000

  CXtot =   0.04054     Cltot =   0.00000     Cl'tot =   0.00000
  CYtot =   0.00000     Cmtot =  -0.02716
  CZtot =  -0.59470     Cntot =  -0.00000     Cn'tot =  -0.00000

  CLtot =   0.59568
  CDtot =   0.02185
  CDvis =   0.00000     CDind =   0.02185
  CLff  =   0.59700     CDff  =   0.02207    | Trefftz
  CYff  =   0.00000         e =    1.0117    | Plane  

   flap            =   0.00000
   Aileron         =   0.00000
   elevator        =   0.00000
   rudder          =   0.00000

 ---------------------------------------------------------------

 Stability-axis derivatives...

                             alpha                beta
                  ----------------    ----------------
 z' force CL |    CLa =   4.394336    CLb =   0.000000
 y  force CY |    CYa =   0.000000    CYb =  -0.199781
 x' mom.  Cl'|    Cla =   0.000000    Clb =  -0.125321
 y  mom.  Cm |    Cma =  -0.681382    Cmb =  -0.000000
 z' mom.  Cn'|    Cna =  -0.000000    Cnb =   0.107031

                     roll rate  p'      pitch rate  q'        yaw rate  r'
                  ----------------    ----------------    ----------------
 z' force CL |    CLp =   0.000000    CLq =   7.391114    CLr =  -0.000000
 y  force CY |    CYp =   0.128398    CYq =   0.000000    CYr =   0.228568
 x' mom.  Cl'|    Clp =  -0.410366    Clq =  -0.000000    Clr =   0.155968
 y  mom.  Cm |    Cmp =  -0.000000    Cmq = -10.492610    Cmr =   0.000000
 z' mom.  Cn'|    Cnp =  -0.054390    Cnq =  -0.000000    Cnr =  -0.124013

                  flap         d1     Aileron      d2     elevator     d3     rudder       d4 
                  ----------------    ----------------    ----------------    ----------------
 z' force CL |   CLd1 =   0.015181   CLd2 =   0.000000   CLd3 =   0.009291   CLd4 =   0.000000
 y  force CY |   CYd1 =  -0.000000   CYd2 =  -0.000393   CYd3 =  -0.000000   CYd4 =  -0.002579
 x' mom.  Cl'|   Cld1 =  -0.000000   Cld2 =  -0.004087   Cld3 =  -0.000000   Cld4 =  -0.000215
 y  mom.  Cm |   Cmd1 =   0.003721   Cmd2 =   0.000000   Cmd3 =  -0.023962   Cmd4 =  -0.000000
 z' mom.  Cn'|   Cnd1 =  -0.000000   Cnd2 =  -0.000095   Cnd3 =  -0.000000   Cnd4 =   0.001406
 Trefftz drag| CDffd1 =   0.001049 CDffd2 =  -0.000000 CDffd3 =   0.000800 CDffd4 =  -0.000000
 span eff.   |    ed1 =   0.003780    ed2 =   0.000000    ed3 =  -0.004908    ed4 =   0.000000



 Neutral point  Xnp =   0.123765

 Clb Cnr / Clr Cnb  =   0.930991    (  > 1 if spirally stable )
