<?xml version="1.0" encoding="UTF-8"?>
<ChangedWorkRequest xmlns="http://www.iec.ch/TC57/2010/WorkRequestMessage"
    xmlns:h="http://www.iec.ch/TC57/2010/schema/message" xmlns:w="http://iec.ch/TC57/2010/WorkRequest#">
  <Header>
    <h:Verb>changed</h:Verb>
    <h:Noun>WorkRequest</h:Noun>
    <h:Context>PRODUCTION</h:Context>
    <h:Timestamp>2026-03-02T07:40:05+08:00</h:Timestamp>
    <h:Source>CIS</h:Source>
    <h:MessageID>CIS-5002</h:MessageID>
  </Header>
  <Payload>
    <w:WorkRequest>
      <w:Organisation><w:mRID>ORG-420106</w:mRID></w:Organisation>
      <w:Work>
        <w:mRID>WR-7001</w:mRID>
        <w:kind>meter</w:kind>
        <w:lastModifiedDateTime>2026-03-02T07:40:00+08:00</w:lastModifiedDateTime>
        <w:priority>routine</w:priority>
        <w:TimeSchedules>
          <w:kind>request</w:kind>
          <w:scheduleInterval><w:end>2026-03-02T16:00:00</w:end><w:start>2026-03-02T14:00:00</w:start></w:scheduleInterval>
        </w:TimeSchedules>
        <w:workStatus><w:kind>approved</w:kind></w:workStatus>
        <w:WorkTasks>
          <w:subject>Replace meter</w:subject>
          <w:Assets>
            <w:critical>false</w:critical>
            <w:utcNumber>0042300871</w:utcNumber>
            <w:Location>
              <w:mainAddress>
                <w:streetDetail><w:addressGeneral>示例路 12 号</w:addressGeneral></w:streetDetail>
                <w:townDetail><w:name>武汉</w:name></w:townDetail>
              </w:mainAddress>
              <w:PositionPoints><w:xPosition>114.352</w:xPosition><w:yPosition>30.548</w:yPosition></w:PositionPoints>
            </w:Location>
          </w:Assets>
        </w:WorkTasks>
      </w:Work>
    </w:WorkRequest>
  </Payload>
</ChangedWorkRequest>
