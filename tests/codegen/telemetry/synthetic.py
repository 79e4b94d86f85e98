"""A synthetic outing, written as each logger would write it."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from tests.codegen.track.synthetic import clover, degrees, noisy

SPEED_MPS = 40.0
START_S = 1_900_022_300.0  # 100 s before a midnight


@dataclass(frozen=True)
class Outing:
    road: np.ndarray  # the true line, every 0.5 m from the finish line
    points: np.ndarray
    times_s: np.ndarray
    laps: np.ndarray  # crossings of the finish line so far

    @property
    def lap_m(self):
        return np.abs(self.road - np.roll(self.road, 1)).sum()

    @property
    def rows(self):
        """Time, lap, longitude and latitude."""
        return zip(self.times_s.tolist(), self.laps.tolist(), *degrees(self.points).T.tolist(), strict=True)


def outing(laps=3, seed=0, rate_hz=5, noise_m=0.1, wander_m=0.0):
    """A stand in the paddock, an out-lap, whole laps at one speed, and an in-lap."""
    road = clover(0.5, seed)
    lap_m = np.abs(road - np.roll(road, 1)).sum()
    share = np.arange(0.4, laps + 1.7, SPEED_MPS / rate_hz / lap_m)
    on_road = np.interp(share * len(road), np.arange(len(road)), road, period=len(road))
    from_end = np.minimum(share - share[0], share[-1] - share)
    # Each lap wanders to the other side from the last, so an even number averages to the road.
    aside_m = 80 * np.clip(1 - from_end / 0.08, 0, 1) ** 2 + wander_m * np.sin(5 * np.pi * share)
    points = np.pad(on_road * (1 + aside_m / np.abs(on_road)), (10 * rate_hz, 0), "edge")
    counted = np.pad(share.astype(int), (10 * rate_hz, 0), "edge")
    return Outing(road, noisy(points, noise_m, seed), np.arange(len(points)) / rate_hz, counted)


def _clock(time_s, form):
    return datetime.fromtimestamp(START_S + time_s, UTC).strftime(form)


def _beacons(run):
    return [f"{time_s:.3f}" for time_s in (*run.times_s[1:][np.diff(run.laps) > 0], run.times_s[-1])]


def vbo(run, latitude_first=False):
    """Racelogic marks the line by a point and one along the road; RaceBox by its ends, latitude first."""
    ahead = (run.road[1] - run.road[0]) * 2
    ends = run.road[0] + ahead * np.array([8j, -8j] if latitude_first else [0, -50])
    minutes = (degrees(ends) * [-60, 60])[:, :: -1 if latitude_first else 1]
    return (
        "File created on 17/03/2030 @ 23:58\n\n[header]\nsatellites\ntime\nlatitude\nlongitude\n"
        "velocity knots\npack\n\n[channel units]\nV\n\n"
        f"[laptiming]\nStart   {' '.join(f'{each:+.5f}' for each in minutes.flat)} ¬ Start / Finish\n\n"
        "[column names]\nsats time lat long velocity pack\n\n[data]\n"
    ) + "".join(
        f"009 {_clock(t, '%H%M%S.%f')[:9]} {lat * 60:+012.5f} {-lon * 60:+012.5f} 077.754 +4.0E+02\n"
        for t, _, lon, lat in run.rows
    )


def racechrono_3(run):
    return (
        'Format,3\nSession title,"Synthetic"\nCreated,17/03/2030,23:58\n\n'
        "timestamp,lap_number,elapsed_time,latitude,longitude,speed,speed\nunix time,,s,deg,deg,m/s,m/s\n"
        ",,,100: gps,100: gps,100: gps,200: obd\n"
    ) + "".join(
        f"{START_S + t:.2f},{n or ''},{t:.2f},{lat:.7f},{lon:.7f},40,\n" for t, n, lon, lat in run.rows
    )


def racechrono_2(run):
    return (
        "Session title,Synthetic\n\nLap #,Timestamp (s),Trap name,Latitude (deg),Longitude (deg),"
        "Speed (kph),X-position (m),Y-position (m),RPM (rpm) *obd\n"
    ) + "".join(f"{n or 'N/A'},{t:.2f},,{lat:.7f},{lon:.7f},144,0,0,5000\n" for t, n, lon, lat in run.rows)


def _aim(run, beacons, labels):
    rows = "".join(f'"{t:.3f}","144.0","0.1","{lat:.8f}","{lon:.8f}"\n' for t, _, lon, lat in run.rows)
    return f'"Format","AiM CSV File"\n"Time","1:34 PM"\n"Beacon Markers","{beacons}"\n\n{labels}\n{rows}'


def aim_3(run):
    labels = '"Time","GPS Speed","GPS LatAcc","GPS Latitude","GPS Longitude"\n"s","km/h","g","deg","deg"\n'
    return _aim(run, '","'.join(_beacons(run)), labels)


def aim_2(run):
    names = '"Time","GPS_Speed","Lat","GPS_Latitude","GPS_Longitude"\n'
    return _aim(run, ", ".join(_beacons(run)), 2 * names + '"sec","km/h","g","°","°"\n"","1","2","3","4"\n')


def tesla(run):
    starts_s = {n: run.times_s[np.argmax(run.laps == n)] for n in set(run.laps.tolist())}
    return "Lap,Elapsed Time (ms),Speed (MPH),Latitude (decimal),Longitude (decimal)\n" + "".join(
        f"{n},{1000 * (t - starts_s[n]):.0f},89.477,{lat:.6f},{lon:.6f}\n" for t, n, lon, lat in run.rows
    )


def european(run):
    return "Time;Lap;speed_kmh;GPS_lat [deg];GPS_lon [deg]\n" + "".join(
        f"{_clock(t, '%H:%M:%S.%f')};{n};144.0;{lat:.7f};{lon:.7f}\n" for t, n, lon, lat in run.rows
    ).replace(".", ",")


def gpx(run):
    """A segment for each lap."""
    segments = {}
    for t, n, lon, lat in run.rows:
        point = f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"><time>{_clock(t, "%FT%T.%fZ")}</time></trkpt>\n'
        segments.setdefault(n, []).append(point)
    lon, lat = degrees(run.road[0])[0]
    return (
        '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
        f'<wpt lat="{lat}" lon="{lon}"><name>Start/Finish</name></wpt><trk>'
        + "".join(f"<trkseg>{''.join(points)}</trkseg>" for points in segments.values())
        + "</trk></gpx>"
    )


def kml(run):
    lon, lat = degrees(run.road[0])[0]
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>'
        f"<Placemark><name>S/F</name><Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
        "<Placemark><gx:MultiTrack><gx:Track>"
        + "".join(f"<when>{_clock(t, '%FT%T.%fZ')}</when>\n" for t, *_ in run.rows)
        + "".join(f"<gx:coord>{lon:.7f} {lat:.7f} 0</gx:coord>\n" for *_, lon, lat in run.rows)
        + "</gx:Track></gx:MultiTrack></Placemark></Document></kml>"
    )


LOGGERS = {
    "racelogic.vbo": vbo,
    "racebox.vbo": lambda run: vbo(run, latitude_first=True),
    "racechrono_3.csv": racechrono_3,
    "racechrono_2.csv": racechrono_2,
    "aim_3.csv": aim_3,
    "aim_2.csv": aim_2,
    "tesla.csv": tesla,
    "european.csv": european,
}
RECORDINGS = {**LOGGERS, "outing.gpx": gpx, "outing.kml": kml}
