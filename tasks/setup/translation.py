"""Puts the usual words of Spanish, Portuguese, French, German, Italian and Dutch logs into English.

The patterns in `vocabulary.py` then need to know one language. A word is listed without its
accents, and only if an English log would hardly use it.
"""

import unicodedata

_IN_OTHER_LANGUAGES = {
    # Times
    "date": "fecha datum",
    "time": "hora horario heure uhrzeit zeit ora tijd tiempo tempo temps tijdstip zeitpunkt",
    "start": "inicio inicial debut beginn anfang inizio startzeit starttijd begintijd",
    "end": "fin fim termino ende endzeit einde eindtijd finalizacion finalizacao finalizado",
    "duration": "duracion duracao duree dauer durata duur",
    "seconds": "segundos secondes sekunden secondi seconden seg",
    "minutes": "minutos minuten minuti",
    "hours": "horas heures stunden uren",
    "created": "creacion creado criacao criado cree erstellt creazione aangemaakt",
    "opened": "apertura abertura aberto ouverture",
    "closed": "cierre cerrado fechamento encerramento cloture fermeture geschlossen chiusura",
    "resolved": "resolucion resolucao solucion solucao",
    "updated": "actualizacion atualizacao modificacion aktualisiert",
    "birth": "nacimiento nascimento naissance geburtsdatum nascita",
    # Calls
    "call": "llamada chamada ligacao appel anruf chiamata oproep gesprek",
    "calls": "llamadas chamadas ligacoes appels anrufe chiamate oproepen gesprekken",
    "caller": "solicitante requerente demandeur anrufer chiamante",
    "ticket": "chamado",
    "incident": "incidente ocorrencia einsatz intervento",
    "received": "recibida recibidas recibido recepcion recebida recebidas recus eingang ricevute",
    "arrival": "llegada chegada arrivee ankunft arrivo aankomst",
    "dispatched": "despacho acionamento alarmierung",
    "service": "atencion atendimento",
    "talk": "conversacion conversacao conversa falado hablado gesprachsdauer gesprachszeit",
    "wait": "espera attente wartezeit attesa wachttijd",
    "queue": "fila warteschlange wachtrij",
    "agent": "agente atendente operador operatore",
    "answered": "atendida atendidas contestada contestadas repondus angenommen beantwoord",
    "unanswered": "perdida perdidas verpasst gemist",
    "abandoned": "abandonada abandonadas abandonado abandono abandonne abandonnes abbandonate",
    "inbound": "entrante eingehend inkomend receptivo receptiva",
    "outbound": "saliente sortant ausgehend uitgaand sainte",
    "status": "estado estatus situacao statut etat stato",
    "priority": "prioridad prioridade priorite prioritat priorita prioriteit",
    # Failures
    "failure": "falla fallas fallo falha falhas averia avaria panne defaillance storung ausfall "
    "guasto storing defeito defekt",
    "repair": "reparacion reparo reparacao reparatur riparazione reparatie",
    "restored": "restablecimiento restabelecimento normalizacao retablissement",
    "downtime": "parada paro arret stillstand fermo stilstand",
    "equipment": "equipo equipamento equipement anlage gerat impianto attrezzatura",
    "machine": "maquina maschine macchina",
    "vehicle": "vehiculo veiculo viatura vehicule fahrzeug veicolo voertuig",
    "maintenance": "mantenimiento manutencao wartung instandhaltung manutenzione onderhoud",
    "corrective": "correctivo correctiva corretivo corretiva correctif curatif correttiva",
    "preventive": "preventivo preventiva preventif preventief",
    "predictive": "predictivo predictiva preditivo preditiva",
    "inspection": "inspeccion inspecao inspektion ispezione inspectie",
    "unplanned": "ungeplant imprevisto",
    "planned": "programado programada planificado planejada planifie geplant gepland",
    "mechanical": "mecanico mecanica mecanique mechanisch",
    "electrical": "electrico electrica eletrico eletrica electrique elektrisch",
    "order": "orden ordem ordre auftrag",
    "cause": "causa ursache oorzaak",
    "reason": "motivo grund",
    "cancelled": "cancelado cancelada anulado anulada annule storniert annullato geannuleerd",
    # Any log
    "id": "codigo cod numero nummer identificador identifiant",
    "name": "nombre nome nom naam",
    "type": "tipo typ soort",
    "description": "descripcion descricao beschreibung descrizione omschrijving",
    "cost": "costo coste custo cout kosten",
    "mean": "promedio medio moyen moyenne durchschnitt gemiddelde",
    "not": "nao nicht niet",
}
_ENGLISH = {
    word: english for english, words in _IN_OTHER_LANGUAGES.items() for word in words.split()
}
_LINKS = {"de", "del", "da", "do", "du", "des", "di", "della", "d", "l", "la", "der", "van"}
# English puts these last, as in "machine id". Other languages put them first.
_GO_LAST = {"id", "name", "type", "date", "time"}


def in_english(words: str) -> str:
    """Lower-case words, as "fecha de inicio", in English words and order, as "start date"."""
    plain = "".join(c for c in unicodedata.normalize("NFD", words) if not unicodedata.combining(c))
    found = [_ENGLISH.get(word, word) for word in plain.split()]
    if found != plain.split():
        # Beside a foreign word, "data" is the Portuguese or Italian for a date.
        found = ["date" if word == "data" else word for word in found if word not in _LINKS]
    elif found[:1] != ["id"]:
        return words
    if found[0] in _GO_LAST:
        found = [*found[1:], found[0]]
    return " ".join(found)
