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

  Alpha =   2.76591     pb/2V =  -0.00000     p'b/2V =  -0.00000
  Beta  =   0.00000     qc/2V =   0.00000
  Mach  =     0.000     rb/2V =  -0.00000     r'b/2V =  -0.00000

  CXtot =   0.00938     Cltot =   0.00000     Cl'tot =   0.00000
  CYtot =   0.00000     Cmtot =  -0.00000
  CZtot =  -0.34995     Cntot =  -0.00000     Cn'tot =  -0.00000

  CLtot =   0.35000
  CDtot =   0.00751
  CDvis =   0.00000     CDind =   0.00751
  CLff  =   0.35002     CDff  =   0.00756    | Trefftz
  CYff  =   0.00000         e =    1.0157    | Plane  

   flap            =   0.00000
   Aileron         =   0.00000
   elevator        =   0.45219
   rudder          =   0.00000

 ---------------------------------------------------------------

 Stability-axis derivatives...

                             alpha                beta
                  ----------------    ----------------
 z' force CL |    CLa =   4.454642    CLb =   0.000000
 y  force CY |    CYa =   0.000000    CYb =  -0.198921
 x' mom.  Cl'|    Cla =   0.000000    Clb =  -0.096499
 y  mom.  Cm |    Cma =  -0.666162    Cmb =  -0.000000
 z' mom.  Cn'|    Cna =  -0.000000    Cnb =   0.100502

                     roll rate  p'      pitch rate  q'        yaw rate  r'
                  ----------------    ----------------    ----------------
 z' force CL |    CLp =  -0.000000    CLq =   7.456570    CLr =  -0.000000
 y  force CY |    CYp =   0.043330    CYq =  -0.000000    CYr =   0.232591
 x' mom.  Cl'|    Clp =  -0.417300    Clq =   0.000000    Clr =   0.104522
 y  mom.  Cm |    Cmp =  -0.000000    Cmq = -10.522930    Cmr =   0.000000
 z' mom.  Cn'|    Cnp =  -0.030677    Cnq =  -0.000000    Cnr =  -0.118948

                  flap         d1     Aileron      d2     elevator     d3     rudder       d4 
                  ----------------    ----------------    ----------------    ----------------
 z' force CL |   CLd1 =   0.015370   CLd2 =   0.000000   CLd3 =   0.009395   CLd4 =   0.000000
 y  force CY |   CYd1 =   0.000000   CYd2 =  -0.000400   CYd3 =  -0.000000   CYd4 =  -0.002582
 x' mom.  Cl'|   Cld1 =  -0.000000   Cld2 =  -0.004132   Cld3 =  -0.000000   Cld4 =  -0.000222
 y  mom.  Cm |   Cmd1 =   0.003771   Cmd2 =  -0.000000   Cmd3 =  -0.024151   Cmd4 =  -0.000000
 z' mom.  Cn'|   Cnd1 =  -0.000000   Cnd2 =  -0.000041   Cnd3 =   0.000000   Cnd4 =   0.001407
 Trefftz drag| CDffd1 =   0.000618 CDffd2 =   0.000000 CDffd3 =   0.000437 CDffd4 =  -0.000000
 span eff.   |    ed1 =   0.006240    ed2 =  -0.000000    ed3 =  -0.004110    ed4 =   0.000000



 Neutral point  Xnp =   0.122386

 Clb Cnr / Clr Cnb  =   1.092698    (  > 1 if spirally stable )
