<!-- A state has one letter for each turn: two from the side street, then two from the main one. -->
<additional>
    <tlLogic id="centre" programID="tuned" type="static" offset="0">
        <phase duration="{main_green}" state="rrGG"/>
        <phase duration="4" state="rryy"/>
        <phase duration="{side_green}" state="GGrr"/>
        <phase duration="4" state="yyrr"/>
    </tlLogic>
</additional>
