"""The words that may head the columns of a table of links, and of a table of nodes."""

from topology_discovery.files.headings import LENGTH_UNITS, NUMBER_OF, Term, Vocabulary

BESIDE_A_NODE = (
    "nodes? sites? city cities names? ids? index number no switch(es)? roadm pop location vertex "
    "router device knoten standort stadt ort nodo noeud ville ciudad cidade citta"
)
_OF_A_LINK = "fib(er|re) link cable optical total route edge physical span"
_EITHER_WAY = "east west ab ba az za back"

WAVELENGTHS = Term(
    "(num)?wavelengths lambdas channels wellenlangen",
    f"{NUMBER_OF} w max available anzahl wdm dwdm (per|/)(fib(er|re)|link)",
)
SPLITTER = Term(
    "splitter mc teiler diviseur divisor",
    "is has light node capable y(es)?/no? true/false [01]/[01]",
)
# In the singular alone, the word marks a site and does not say how many it has.
REGENERATORS = Term(
    "(num)?regenerators regens regenerator(count|pool) regeneratoren regenerateurs regeneradores",
    f"{NUMBER_OF} 3r oeo pool size max available installed anzahl (per|/)(node|site)",
)
LONGITUDE = Term("lon lng longitude longitud langengrad", "deg(rees?)? decimal e east wgs84")
LATITUDE = Term("lat latitude latitud breitengrad", "deg(rees?)? decimal n north wgs84")

LINKS = Vocabulary(
    {
        "a": Term(
            "(source|src|from|start|origin)(node|id)? tail origem origen origine quelle von de da "
            "desde fonte fuente sorgente depart bron van (node|site|city|knoten|end(point)?)[1a] "
            "node[iu] aend",
            f"{BESIDE_A_NODE} a",
        ),
        "b": Term(
            "(target|dst|dest|destinations?|to|end)(node|id)? head sink destino ziel nach vers "
            "para hasta cible destinazione arrivee doel naar "
            "(node|site|city|knoten|end(point)?)[2bz] "
            "node[jv] [bz]end",
            f"{BESIDE_A_NODE} b z",
        ),
        "unit": Term("(length|distance)?units?"),
        "km": Term(
            "kms? kilomet(re|er)s miles "
            f"({'|'.join(_OF_A_LINK.split())})?(length|len|distance|dist)((in)?km)? "
            "distancia distanza distanz entfernung lange laenge longueur longitud lunghezza "
            "comprimento afstand lengte",
            f"{_OF_A_LINK} {_EITHER_WAY} perspan lengths distances path geographic(al)? "
            "greatcircle approx(imate)? /",
            LENGTH_UNITS,
        ),
        "weight": Term("weight cost peso gewicht poids", "link edge", LENGTH_UNITS, second_to="km"),
        "gsnr": Term("gsnr(db)?", "db /?0[.,]1nm"),
        "gsnr back": Term("gsnrback(db)?", "db /?0[.,]1nm"),
        "wavelengths": WAVELENGTHS,
        "risks": Term(
            "((shared)?risks?((link)?groups?)?|srl?gs?)(ids?|names?)?",
            "[0-9]+ s list ducts? conduits?",
            adds_up=True,
        ),
    },
    "reword the heading, or name the columns in order with --read-as, as in source,target,skip,km",
)

SITES = Vocabulary(
    {
        "id": Term("(node)?id", "site"),
        "name": Term("city name node label site"),
        "lon": LONGITUDE,
        "lat": LATITUDE,
        "splitter": SPLITTER,
        "regenerators": REGENERATORS,
        "wavelengths": WAVELENGTHS,
        "type": Term("type", "node site"),
    }
)
