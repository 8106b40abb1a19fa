<!-- Poisson arrivals for a quarter of an hour, in vehicles a second. -->
<routes>
    <flow id="main" from="main_in" to="main_out" end="900" period="exp(0.25)" departSpeed="max"/>
    <flow id="side" from="side_in" to="side_out" end="900" period="exp(0.07)" departSpeed="max"/>
</routes>
