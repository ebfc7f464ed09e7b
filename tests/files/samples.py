"""A small network or matrix in each of the formats that Flagfall reads but does not write."""

VISUM = """$VISION
* A made-up town
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
13.000;Net;ENG;KM

$TSYS:CODE;NAME;TYPE;PCU
B;Bus;PuT;1.000
C;Car;PrT;1.000
H;HGV;PrT;2.000

$POINT:ID;XCOORD;YCOORD
1;8.49;47.29
$EDGE:ID;FROMPOINTID;TOPOINTID
1;1;1
$EDGEITEM:EDGEID;INDEX;XCOORD;YCOORD
1;1;8.51;47.29
1;2;8.50;47.32
$FACEITEM:FACEID;INDEX;EDGEID;DIRECTION
1;1;1;0
$SURFACEITEM:SURFACEID;FACEID;ENCLAVE
1;1;0

$NODE:NO;XCOORD;YCOORD
1;8.50;47.30
2;8.52;47.30
3;8.53;47.30

$ZONE:NO;NAME;XCOORD;YCOORD;SURFACEID
1;North;8.50;47.301;1
2;South;8.53;47.299;

$LINKTYPE:NO;NAME;CAPPRT;V0PRT;VMAX_PRTSYS(C)
10;Main road;1000;50km/h;50km/h
20;Lane;700;30km/h;200km/h

$LINK:NO;FROMNODENO;TONODENO;NAME;TYPENO;TSYSSET;LENGTH;NUMLANES;CAPPRT;V0PRT;TOLL_PRTSYS(C)
1;1;2;High St;10;B,C,H;2.000km;2;1800;60km/h;1.50
1;2;1;High St;10;C;2.000km;1;900;40km/h;0.00
2;2;3;;20;C;500m;1;;;0.00
2;3;2;;20;;500m;0;0;0km/h;0.00
3;1;3;;20;B;0.900km;1;500;30km/h;0.00

$LINKPOLY:FROMNODENO;TONODENO;INDEX;XCOORD;YCOORD;ZCOORD
1;2;1;8.51;47.31;0

$TURN:FROMNODENO;VIANODENO;TONODENO;TSYSSET;T0PRT
1;2;1;;0s
1;2;3;B;0s

$CONNECTOR:ZONENO;NODENO;DIRECTION;TSYSSET;LENGTH;T0_TSYS(C)
1;1;O;C;0.300km;1min 30s
1;1;D;C;0.300km;90s
2;3;D;C;0.100km;0s
2;3;O;B;0.100km;0s
"""

VISUM_V = """$V;D3
* From  To
7.00 8.30
* Factor
1.00
* Number of network objects
2
* Network object numbers
         1          2
* Obj 1 Sum = 150.000
 0.000 150.000
* Obj 2 Sum = 0.000
 0.000 0.000
$NAMES
1 "North"
2 "South"
"""

EMME = """c A made-up town
t nodes init
a*  1  500100 4100200 0 0 0 0001
a  10  500400 4100200 0 0 0 0010
a  11  502400 4100200 0 0 0 0011
t links init
a   1 10 .3 aw 9 1 90 0 30 9999
a  10  1 .3 aw 9 1 90 0 30 9999
a  10 11 2 ab 1 2 11 0 50 800
a  11 10 2 b  1 1 11 0 50 800
a   1 11 5 a  1 1 11 0 50 800
m  10 11 lan=3
d   1 11
"""

MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
  <attributes>
    <attribute name="coordinateReferenceSystem" class="java.lang.String">EPSG:2056</attribute>
  </attributes>
  <nodes>
    <node id="1" x="2600000" y="1200000"/>
    <node id="3" x="2602000" y="1200000"/>
  </nodes>
  <links capperiod="12:00:00" effectivecellsize="7.5">
    <link id="a" from="1" to="3" length="2000" freespeed="13.8889" capacity="21600" permlanes="2"
          oneway="1" modes="car,bike">
      <attributes>
        <attribute name="osm:way:name" class="java.lang.String">High St</attribute>
        <attribute name="type" class="java.lang.String">highway.primary</attribute>
      </attributes>
    </link>
    <link id="b" from="3" to="1" length="1800" freespeed="10" capacity="10800" permlanes="1"/>
    <link id="c" from="3" to="1" length="900" freespeed="20" capacity="9999" permlanes="1"
          modes="rail"/>
  </links>
</network>
"""
