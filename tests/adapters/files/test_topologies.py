import pytest

GML = """\
    # synthetic
    graph [
      label "Tiny"
      node [ id 0 label "NOAA {[Boulder" Longitude -105.3 Latitude 40.0 ]
      node [ id 1 label "Hub " ]
      node [ id 2 label "Hub" graphics [ x 1 ] ]
      node [ id 3 label "東京 &amp; co" ]
      node [ id 4 label "Island" ]
      edge [ source 2 target 3 LinkLabel "Red" ]
      edge [ source 0 target 1 LinkLabel "OC-192c" ]
      edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 ]
      edge [ source 1 target 2 LinkLabel "10 Gbps" ]
      edge [ source 2 target 2 ]
    ]
    """
GRAPHML = """\
    <?xml version="1.0" encoding="utf-8"?>
    <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="n" attr.name="label" for="node"/><key id="g" attr.name="label" for="graph"/>
      <key id="x" attr.name="Longitude" for="node"/><key id="y" attr.name="Latitude" for="node"/>
      <key id="t" attr.name="LinkLabel" for="edge"><default>Red</default></key>
      <key id="r" attr.name="LinkSpeedRaw" for="edge"/>
      <graph edgedefault="undirected"><data key="g">Tiny</data>
        <node id="0"><data key="n">NOAA {[Boulder</data>
          <data key="x">-105.3</data><data key="y">40.0</data></node>
        <node id="1"><data key="n">Hub </data></node>
        <node id="2"><data key="n">Hub</data></node>
        <node id="3"><data key="n">東京 &amp; co</data></node>
        <node id="4"><data key="n">Island</data></node>
        <edge source="0" target="1"><data key="t">OC-192c</data></edge>
        <edge source="0" target="1"><data key="r">1000000000.0</data></edge>
        <edge source="1" target="2"><data key="t">10 Gbps</data></edge>
        <edge source="2" target="2"/>
        <edge source="2" target="3"/>
      </graph>
    </graphml>
    """
SNDLIB_TEXT = """\
    ?SNDlib native format; type: network; version: 1.0
    META (
      unit = MBITPERSEC
    )
    NODES (
      a ( 1.00 2.00 )
      b ( 3.00 4.00 )
      c
    )
    LINKS (
      L1 ( a b ) 2480.00 0.00 0.00 0.00 ( 40000.00 804.00 )
      L2 ( b c ) 0.00 0.00 0.00 0.00 ( )
    )
    DEMANDS (
      D1 ( a c ) 1 100.00 UNLIMITED
      D2 ( a c ) 1 20.50 UNLIMITED
    )
    ADMISSIBLE_PATHS (
      D1 (
        P_0 ( L1 L2 )
      )
    )
    """
SNDLIB_XML = """\
    <?xml version="1.0" encoding="ISO-8859-1"?>
    <network xmlns="http://sndlib.zib.de/network"><meta><unit>MBITPERSEC</unit></meta>
      <networkStructure><nodes>
        <node id="a"><coordinates><x>1.0</x><y>2.0</y></coordinates></node>
        <node id="b"><coordinates><x>3.0</x><y>4.0</y></coordinates></node><node id="c"/>
      </nodes><links>
        <link id="L1"><source>a</source><target>b</target>
          <preInstalledModule><capacity>2480.0</capacity></preInstalledModule></link>
        <link id="L2"><source>b</source><target>c</target><additionalModules>
          <addModule><capacity>40000.0</capacity></addModule></additionalModules></link>
      </links></networkStructure>
      <demands><demand id="D"><source>a</source><target>c</target>
        <demandValue>120.5</demandValue></demand></demands>
    </network>
    """
REPETITA = """\
    NODES 3
    label x y
    0_a 1.0 2.0
    1_b 3.0 4.0
    2_c 0.0 0.0

    EDGES 4
    label src dest weight bw delay
    edge_0 0 1 10 1000000 5
    edge_1 1 2 10 400000 5
    edge_2 1 0 10 1000000 5
    edge_3 2 1 10 100000 5
    """
LINK_LIST = """\
    Circuit;A end;Z end;Speed (Gbps);Availability;MTTR (h);Remarks
    c1;Zürich;Bern;2,5;99,9%;4;leased
    c2;Zürich;Bern;10;;;
    """


def capacities(network):
    return {link.name: link.capacity for link in network.links}


def test_gml_keeps_names_and_parallel_links_and_says_what_it_changed(read, warnings):
    network = read("tiny.gml", GML)
    assert list(network.switch) == ["NOAA {[Boulder", "Hub#1", "Hub#2", "東京 & co", "Island"]
    assert capacities(network) == {
        "NOAA {[Boulder--Hub#1": 9_953_280_000,
        "NOAA {[Boulder--Hub#1#2": 1e9,
        "Hub#1--Hub#2": 10e9,
        "Hub#2--東京 & co": 9_953_280_000,
    }
    assert "1 of 4 links" in network.assumed["capacity"]
    assert len(network.demands) == 4 * 3
    for warning, topic in zip(
        warnings, ["repeated labels", "self-loop", "2 separate"], strict=True
    ):
        assert topic in warning


def test_gml_and_graphml_read_alike_whatever_the_suffix(read):
    assert read("a.gml", GML) == read("b.graphml", GRAPHML) == read("c", GML) == read("d", GRAPHML)


@pytest.mark.parametrize(
    ("label", "speed"),
    [("OC48/STM16", 2_488_320_000), ("2x10GE", 20e9), ("1-10 Gbps", 7), ("<155 Mbps", 7)],
)
def test_a_label_gives_a_speed_only_if_it_gives_exactly_one(read, label, speed):
    text = f'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 LinkLabel "{label}" ] ]'
    assert capacities(read("x.gml", text, capacity=7)) == {"0--1": speed}


def test_opposite_arcs_of_a_directed_graph_are_one_link(read):
    edges = "edge [ source 0 target 1 ] edge [ source 1 target 0 ]"
    assert (
        len(read("x.gml", f"graph [ directed 1 node [ id 0 ] node [ id 1 ] {edges} ]").links) == 1
    )


def test_sndlib_text_and_xml_agree(read):
    network = read("n.txt", SNDLIB_TEXT)
    assert network == read("n.xml", SNDLIB_XML)
    assert network.rates == {("a", "c"): 120.5e6}
    assert capacities(network) == {"L1": 2480e6, "L2": 2480e6}
    assert "1 of 2 links" in network.assumed["capacity"]


def test_sndlib_rates_without_a_unit_are_declared_assumed(read):
    text = SNDLIB_TEXT.replace("unit = MBITPERSEC", "")
    assert "Mbit/s" in read("n.txt", text).assumed["rate_unit"]
    assert read("n.txt", text, rate_unit="Gbps").rates == {("a", "c"): 120.5e9}


def test_repetita_joins_arcs_and_takes_demands_by_node_number(read, write, warnings):
    demands = write("x.demands", "DEMANDS 1\nlabel src dest bw\ndemand_0 2 0 1500\n")
    network = read("x.graph", REPETITA, demands)
    assert capacities(network) == {"0_a--1_b": 1e9, "1_b--2_c": 100e6}
    assert network.rates == {("2_c", "0_a"): 1.5e6}
    assert "lower capacity" in warnings[0]


def test_a_link_list_in_a_windows_code_page(read, warnings):
    network = read("links.csv", LINK_LIST.encode("cp1252"))
    first = network.link["c1"]
    assert (first.a, first.fail_prob, first.repair_s) == ("Zürich", 0.001, 4 * 3600)
    assert capacities(network) == {"c1": 2.5e9, "c2": 10e9}
    assert "Windows-1252" in warnings[0]
    assert "Remarks" in warnings[1]


def test_other_code_pages_must_be_named(read, refusal):
    content = "a,b\nМосква,Тверь\n".encode("cp1251")  # noqa: RUF001
    assert "line 2: not UTF-8" in refusal(read, "links.csv", content)
    assert "Тверь" in read("links.csv", content, encoding="cp1251").switch


def test_a_neighbour_table_gives_each_link_once(read):
    assert len(read("lldp.csv", "a,a_port,b,b_port\nx,1,y,2\ny,2,x,1\nx,3,y,4\n").links) == 2


ENTITIES = '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><graphml>&b;</graphml>'


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.csv", "a,b\nx,y\ny,x\n", "listed both ways"),
        ("x.csv", "a,b\nBern,Basel\nbern,Chur\n", "differ only in case"),
        ("x.csv", "a,b,capcity\nx,y,1G\n", "did you mean 'capacity'?"),
        ("x.csv", "a,b,Size (Gbps)\nx,y,1\n", "did you mean 'capacity'?"),
        ("x.csv", "src,dst,rate\nx,y,1G\n", "--demands"),
        ("x.csv", "a,b\nZürich,Genève\n".encode() + b"x\xff,y\n", "line 3: has a damaged"),
        ("x.gml", GML.replace("target 3", "target 9"), "line 9: there is no node called '9'"),
        ("x.gml", GML.rstrip()[:-1], "line 2: the file ends"),
        ("x.gml", "graph [" + "a [" * 5000, "nested deeper"),
        ("x.graphml", ENTITIES, "entities are refused"),
        ("x.graphml", "<a>" * 5000, "nested deeper"),
        ("x.txt", SNDLIB_TEXT.partition("D2")[0], "ends before its DEMANDS"),
        ("x.graph", REPETITA.replace("EDGES 4", "EDGES 6"), "EDGES 6, but 4"),
        ("x.txt", "Dear colleague,\n", "not a network"),
    ],
    ids=range(14),
)
def test_refusals_name_the_cause(read, refusal, name, content, cause):
    assert cause in refusal(read, name, content)


def test_no_damage_to_a_file_ends_in_a_traceback(read, survives):
    files = {"gml": GML, "graphml": GRAPHML, "txt": SNDLIB_TEXT, "xml": SNDLIB_XML}
    for suffix, text in (files | {"graph": REPETITA, "csv": LINK_LIST}).items():
        assert survives(lambda data, suffix=suffix: read(f"x.{suffix}", data), text)
