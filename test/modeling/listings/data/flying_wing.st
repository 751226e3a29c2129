 ---------------------------------------------------------------
 Vortex Lattice Output -- Total Forces

 Configuration: Flying wing                                                 
     # Surfaces =   4
     # Strips   =  48
     # Vortices = 288

  Sref = 0.30000       Cref = 0.25000       Bref =  1.2000    
  Xref = 0.19000       Yref =  0.0000       Zref =  0.0000    

 Standard axis orientation,  X fwd, Z down         

 Run case:  -unnamed-                              

  Alpha =   5.49252     pb/2V =  -0.00000     p'b/2V =  -0.00000
  Beta  =   0.00000     qc/2V =   0.00000
  Mach  =     0.000     rb/2V =  -0.00000     r'b/2V =  -0.00000

  CXtot =   0.02381     Cltot =  -0.00000     Cl'tot =  -0.00000
  CYtot =  -0.00000     Cmtot =  -0.00631
  CZtot =  -0.29909     Cntot =  -0.00000     Cn'tot =  -0.00000

  CLtot =   0.30000
  CDtot =   0.00492
  CDvis =   0.00000     CDind =   0.00492
  CLff  =   0.29952     CDff  =   0.00500    | Trefftz
  CYff  =  -0.00000         e =    1.1901    | Plane  

   elevonR         =   0.00000
   elevonL         =   0.00000

 ---------------------------------------------------------------

 Stability-axis derivatives...

                             alpha                beta
                  ----------------    ----------------
 z' force CL |    CLa =   4.094790    CLb =   0.000000
 y  force CY |    CYa =  -0.000000    CYb =  -0.163423
 x' mom.  Cl'|    Cla =  -0.000000    Clb =  -0.122699
 y  mom.  Cm |    Cma =  -0.248663    Cmb =  -0.000000
 z' mom.  Cn'|    Cna =  -0.000000    Cnb =   0.028573

                     roll rate  p'      pitch rate  q'        yaw rate  r'
                  ----------------    ----------------    ----------------
 z' force CL |    CLp =  -0.000000    CLq =   4.486556    CLr =  -0.000000
 y  force CY |    CYp =   0.001375    CYq =  -0.000000    CYr =   0.088429
 x' mom.  Cl'|    Clp =  -0.451082    Clq =   0.000000    Clr =   0.107850
 y  mom.  Cm |    Cmp =  -0.000000    Cmq =  -1.429772    Cmr =   0.000000
 z' mom.  Cn'|    Cnp =  -0.021309    Cnq =   0.000000    Cnr =  -0.017028

                  elevonR      d1     elevonL      d2 
                  ----------------    ----------------
 z' force CL |   CLd1 =   0.009044   CLd2 =   0.009044
 y  force CY |   CYd1 =  -0.000397   CYd2 =   0.000397
 x' mom.  Cl'|   Cld1 =  -0.002462   Cld2 =   0.002462
 y  mom.  Cm |   Cmd1 =  -0.004172   Cmd2 =  -0.004172
 z' mom.  Cn'|   Cnd1 =  -0.000084   Cnd2 =   0.000084
 Trefftz drag| CDffd1 =   0.000270 CDffd2 =   0.000270
 span eff.   |    ed1 =   0.007560    ed2 =   0.007560



 Neutral point  Xnp =   0.205182

 Clb Cnr / Clr Cnb  =   0.678003    (  > 1 if spirally stable )
