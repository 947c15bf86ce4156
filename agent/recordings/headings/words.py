"""The words of headings in the main European languages, each under the English term for it.

They are spelled as `anyascii` spells them, in lower case, and a phrase is written as one word.
`translation` takes compounds apart, so `Außentemperatur` needs no entry.
"""


def _terms(table: dict[str, str]) -> dict[str, str]:
    return {word: term for term, others in table.items() for word in (term, *others.split())}


QUANTITY_WORDS = _terms(
    {
        "temperature": "temp temps temperatures temperatur temperaturen temperatura temperatuur "
        "temperatuuri temperatury temperaturi teplota teploty lampotila homerseklet sicaklik "
        "thermokrasia tair airtc airtf wendu qiwen",
        "humidity": "hum humi humid rh rhum humidite hygrometrie hygro humedad umidita umidade "
        "humidade umiditate humitat feuchte feuchtigkeit vochtigheid vocht wilgotnosc vlhkost "
        "vlaznost vlazhnost vologist fuktighet fukt fugtighed fugt kosteus paratartalom ygrasia "
        "vlaga shidu",
        "pressure": "druck pression presion pressione pressao presiune pressio druk cisnienie tlak "
        "tryck trykk tryk paine nyomas davlenie tisk nalyagane piesi basinc",
        "barometer": "baro barom altimeter luftdruck luchtdruk lufttryck lufttrykk lufttryk "
        "ilmanpaine legnyomas qnh qfe slp barometre barometro barometr",
        "illuminance": "helligkeit beleuchtungsstarke beleuchtungsstaerke luminosite eclairement "
        "luminosidad iluminancia luminosita illuminamento luminosidade lichtsterkte "
        "natezenieoswietlenia osvetleni ljusstyrka lysstyrke valoisuus osveshchennost",
        "co2": "kohlendioxid dioxydedecarbone dioxidodecarbono anidridecarbonica kooldioxide "
        "dwutlenekwegla oxiduhlicity koldioxid karbondioksid kuldioxid hiilidioksidi",
        "moisture": "",
        "power": "leistung puissance potencia potenza vermogen moc vykon prikon effekt teho "
        "moshchnost",
        "voltage": "spannung tension voltaje tensione tensao spanning napiecie napeti spaending "
        "spenning jannite napryazhenie",
        "current": "stromstarke stromstaerke courant corriente corrente stroomsterkte prad proud",
        "energy": "energie energia energi zahlerstand zaehlerstand meterstand",
        "frequency": "frequenz frequence frecuencia frequenza frequencia frequentie czestotliwosc "
        "frekvence frekvens taajuus",
        "rain": "precipitation precip prcp "
        "regen niederschlag pluie precipitations lluvia "
        "precipitacion pioggia precipitazioni chuva precipitacao neerslag opad opady deszcz srazky "
        "regn nederbord nedbor sademaara osadki",
        "wind_speed": "windspeed wspeed wspd windgeschwindigkeit vitesseduvent vitessevent "
        "velocidaddelviento velocidadviento velocitadelvento velocitavento velocidadedovento "
        "windsnelheid predkoscwiatru rychlostvetru vindhastighet vindhastighed tuulennopeus "
        "skorostvetra",
        "wind_gust": "wpgt windgusts "
        "gust gusts windgust gustspeed windspeedgust windgustspeed wspdhi hispeed "
        "highspeed boe boen windboe rafale rafales racha rafaga raffica rajada windstoot windvlaag "
        "poryw porywy naraz byvind vindkast vindstod puuska puuskanopeus",
    }
)

# With a unit of the quantity these name it. Without one they may mean anything.
WITH_UNIT_WORDS = _terms(
    {
        "wind_speed": "wind vent viento vento wiatr vitr vind tuuli veter",
        "barometer": "bar bp p",
        "humidity": "hr rf rv ur h nem",
    }
)

# Figures that are worked out from readings, or say something about them. The decoders take these
# terms for another quantity, whatever the unit.
DERIVED_WORDS = _terms(
    {
        "dew_point": "dew dewp "
        "dewpoint dewpt dwpt dpt dp td tdew taupunkt rosee rocio rugiada orvalho "
        "dauwpunt punktrosy punkturosy rosnybod rosnehobodu daggpunkt duggpunkt doggpunkt dugpunkt "
        "kastepiste harmatpont frostpoint roua rosada rosiste rosisce tochkarosy tochkarosi "
        "orosyavane drosoy ciynoktasi",
        "feels_like": "feels feelslike feellike realfeel apparenttemperature apparenttemp apptemp "
        "humidex thw thsw gefuhlt gefuhlte gefuehlte ressenti ressentie sensacion percepita "
        "sensacao gevoels gevoel odczuwalna pocitova upplevd kannssom folt folessom tuntuukuin "
        "hoerzet resimtita sensacio oshchushchaetsya oshchushchaemaya vidchuvaietsya aisthisi "
        "hissedilen",
        "windchill": "chill windkuhle refroidissementeolien",
        "heat_index": "heatindex heatin heatidx hitzeindex warmeindex indicedechaleur "
        "indicedecalor indicedicalore hitteindex indeksciepla varmeindex varmeindeks "
        "deiktisthermotitas",
        "wet_bulb": "wetbulb wbgt feuchtkugel bulbohumedo bulboumido",
        "vpd": "",
        "min": "minimum minimal minimale minima minimo minimalna minimalni low lowest lo tmin alin",
        "max": "maximum maximal maximale maxima maximo massima maks maksymalna maximalni high "
        "highest hi tmax ylin",
        "delta": "differenz std stddev stdev tendency tendenz tendance tendencia",
        "daily": "heute aujourdhui hoy oggi hoje vandaag dzisiaj dnes idag",
        "difference": "deficit gradient ratio",
        "rate": "",
        "direction": "dir wdir richtung direccion direzione direcao richting kierunek smer "
        "riktning retning suunta",
        "reactive": "blindleistung reactiva reattiva bierna",
        "apparent": "scheinleistung apparente aparente pozorna",
        "setpoint": "soll sollwert consigne consigna gewenste zadana pozadovana borvarde",
        "battery": "batterie bateria batteria batterij baterie batteri akku paristo",
    }
)

# Measured, though the agent does not judge them.
OTHER_WORDS = _terms(
    {
        "radon": "",
        "intensity": "",
        "noise": "sound larm bruit ruido rumore geluid halas hluk",
        "uv": "uvi uvindex",
        "radiation": "solarrad solarradiation irradiance sonneneinstrahlung",
        "light": "brightness licht lumiere luz luce swiatlo svetlo ljus",
    }
)

# These say how something is measured, and never where.
QUALIFIER_WORDS = _terms(
    {
        "absolute": "abs absolut absolue absoluta assoluta bezwzgledna bezwzgledne absolutni",
        "relative": "rel relativ relativa relatif relatieve wzgledna wzgledne relativni "
        "suhteellinen relativer",
        "air": "luft aire aria ar lucht powietrza vzduchu ilma ilman ambient ambiante ambiente "
        "drybulb",
        "atmospheric": "atm barometric atmospherique atmosferica atmosferico atmosferyczne "
        "atmosfericky barometrica sealevel meansealevel msl",
        "mean": "avg average median smp mittel mittelwert durchschnitt moyenne moy media promedio "
        "gemiddelde srednia prumer prumerna medel middel keskiarvo",
        "actual": "measured compensated calibrated corrected aktuell aktuelle actuelle attuale "
        "aktualna ist",
        "of": "de del della di du do da der la le el l d in en w v point punto ponto "
        "punct punt simeio",
    }
)

# What a sensor is in. `Bodenfeuchte` is no humidity, and `Wasserdruck` no air pressure.
MEDIUM_WORDS = _terms(
    {
        "soil": "boden erde sol suelo suolo terreno solo bodem gleby pudy jord maaperan",
        "water": "wasser eau agua acqua wody vody vatten vann vand veden",
        "flue": "abgas rauchgas fumees humos fumi rookgas spalin rokgas",
        "oven": "ofen backofen horno forno",
    }
)

PLACE_WORDS = _terms(
    {
        "indoor": "indoors inside innen interieur interieure interior interna interno binnen "
        "wewnetrzna wewnatrz vnitrni inne inomhus inde sisa",
        "outdoor": "outdoors outside out aussen exterieur exterieure exterior esterna esterno "
        "externa buiten zewnetrzna zewnatrz venkovni venku ute utomhus ude ulko",
        "room": "raum zimmer piece habitacion stanza kamer pokoj mistnost rum rom huone",
        "living": "livingroom lounge wohnzimmer salon sejour soggiorno sala woonkamer obyvak "
        "vardagsrum stue olohuone",
        "bedroom": "schlafzimmer kinderzimmer chambre dormitorio camera quarto slaapkamer "
        "sypialnia loznice sovrum soverom sovevaerelse makuuhuone nursery",
        "kitchen": "kuche kueche cuisine cocina cucina cozinha keuken kuchnia kuchyne kok kjokken "
        "kokken keittio",
        "bathroom": "bad badezimmer salledebain bano bagno banheiro badkamer lazienka koupelna "
        "badrum kylpyhuone",
        "office": "study buro bureau oficina ufficio escritorio kantoor biuro kontor",
        "cellar": "basement keller cave sotano cantina kelder piwnica sklep kallare kjeller",
        "attic": "loft dachboden grenier zolder strych",
        "hall": "hallway flur couloir pasillo",
        "garage": "garaje garaz",
        "garden": "garten jardin giardino jardim tuin ogrod zahrada",
    }
)

# What a column is for, where it holds no readings of its own.
ROLE_WORDS = _terms(
    {
        "value": "wert messwert valeur valor valore waarde wartosc hodnota varde verdi vaerdi arvo",
        "unit": "units einheit unite unidad unita unidade eenheid jednostka jednotka enhet enhed "
        "yksikko",
        "device": "gerat geraet appareil dispositivo apparaat urzadzenie zarizeni laite",
        "sensor": "fuhler fuehler capteur sonde sensore czujnik senzor cidlo givare anturi",
        "location": "ort standort lieu emplacement ubicacion luogo locatie miejsce misto plats",
        "time": "zeit uhrzeit zeitpunkt heure hora ora orario tijd tijdstip czas godzina cas tid "
        "tidpunkt tidspunkt aika klo vremya chas idopont timp vrijeme zaman",
        "timestamp": "zeitstempel horodatage",
        "date": "datum fecha dato paivamaara pvm imerominia tarih",
        "year": "yyyy jahr annee ano anno jaar rok vuosi",
        "month": "monat mois mes mese maand miesiac mesic manad maned kk kuukausi",
        "day": "tag jour dia giorno dag dzien pv paiva",
        "hour": "stunde uur",
        "minute": "minuto minuut minuta minut",
        "second": "sekunde",
        "interval": "intervall intervalle intervalo intervallo interwal",
    }
)

# By the first three letters of its name, or four where three do not tell.
MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            "jan ene gen sty tam",
            "feb fev lut hel",
            "mar mrz mrt maa",
            "apr avr abr kwi huh",
            "may mai mag mei maj tou",
            "jun juin giu cze kes",
            "jul juil lug lip hei",
            "aug aou ago sie elo",
            "sep set wrz syy",
            "oct okt ott out paz lok",
            "nov lis marr",
            "dec dez dic des gru jou",
        ),
        1,
    )
    for start in starts.split()
}
