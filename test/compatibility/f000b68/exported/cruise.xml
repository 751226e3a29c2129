<?xml version="1.0" encoding="UTF-8"?>
<initialize name="cruise">
  <ubody unit="FT/SEC">55.605859</ubody>
  <wbody unit="FT/SEC">4.5382341</wbody>
  <altitudeMSL unit="M">300</altitudeMSL>
  <theta unit="DEG">4.6658147</theta>
</initialize>
