<?xml version="1.0" encoding="UTF-8"?>
<electric_engine name="learned-motor">
  <power unit="WATTS">2.8107032</power>
</electric_engine>
