<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<entry><link rel="self" href="/User/7/UsagePoint/A1"/><link rel="related" href=""/><content><UsagePoint><ServiceCategory><kind>1</kind></ServiceCategory></UsagePoint></content></entry>
<entry><link rel="self" href="/User/7/UsagePoint/A1/MeterReading/1"/><link rel="related" href="/ReadingType/A1"/><content><MeterReading/></content></entry>
<entry><link rel="self" href="/ReadingType/A1"/><link rel="related" href=""/><content><ReadingType><powerOfTenMultiplier>-3</powerOfTenMultiplier><uom>169</uom></ReadingType></content></entry>
<entry><link rel="self" href="/User/7/UsagePoint/A1/MeterReading/1/IntervalBlock/1"/><link rel="related" href=""/><content><IntervalBlock>
<IntervalReading><timePeriod><duration>3600</duration><start>1768456800</start></timePeriod><value>1000</value></IntervalReading>
<IntervalReading><timePeriod><duration>3600</duration><start>1768460400</start></timePeriod><ReadingQuality><quality>8</quality></ReadingQuality><value>2000</value></IntervalReading>
</IntervalBlock></content></entry>
</feed>
