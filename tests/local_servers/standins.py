"""Local stand-ins for outside services, written from their documentation, with generated data."""

import io
import json
import os
import re
import socket
import ssl
import threading
import uuid
import zipfile
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd

from tests.inputs.winds import era5
from tests.local_servers.servers import http_server

KEY, COLLEAGUES_KEY = os.environ["ECMWF_DATASTORES_KEY"], "dummy-colleagues-key"
LONG_NAMES = {f"{c}{h}": f"{h}m_{c}_component_of_wind" for h in (10, 100) for c in "uv"} | {
    "sp": "surface_pressure",
    "t2m": "2m_temperature",
    "d2m": "2m_dewpoint_temperature",
    "blh": "boundary_layer_height",
}
NCAR_CODES = {
    "u10": "128_165_10u",
    "v10": "128_166_10v",
    "u100": "228_246_100u",
    "v100": "228_247_100v",
    "sp": "128_134_sp",
    "t2m": "128_167_2t",
    "d2m": "128_168_2d",
    "blh": "128_159_blh",
}
NOT_ALLOWED = {"detail": "operation not allowed"}  # to a bad key, and for another account's job
QUEUE_FULL = {
    "title": "The job has been rejected",
    "traceback": "Number queued requests for this dataset is temporarily limited.",
}
CUT = "cut"  # a fault: half the promised bytes, and then the connection closes


class Standin:
    """Keeps each request, and answers with scripted faults before it answers properly."""

    def __init__(self):
        self.requests, self.faults = [], []
        self.handshakes = self.handshakes_to_drop = 0

    def fail(self, pattern, *faults):
        """The next requests that match "METHOD /path" get CUT, or (status, headers, body)."""
        self.faults += [(pattern, fault) for fault in faults]

    def count(self, pattern):
        return sum(bool(re.search(pattern, line)) for line, _ in self.requests)

    @contextmanager
    def running(self, certificate=None):
        """With a certificate from trustme it speaks HTTPS."""
        standin, tls = self, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        if certificate:
            certificate.configure_cert(tls)

        class Handler(BaseHTTPRequestHandler):
            protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

            def handle(self):
                if certificate is None:
                    return super().handle()
                standin.handshakes += 1
                if standin.handshakes_to_drop:  # which Python's client sees as SSLEOFError
                    standin.handshakes_to_drop -= 1
                    self.request.recv(1 << 16)
                    return self.request.shutdown(socket.SHUT_RDWR)
                with suppress(ssl.SSLError), tls.wrap_socket(self.request.dup(), True) as secured:
                    self.request = secured
                    self.setup()
                    return super().handle()

            def serve(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                line = f"{self.command} {urlsplit(self.path).path}"
                standin.requests.append((line, self.headers))
                fault = standin.next_fault(line)
                proper = fault in (None, CUT)
                status, headers, reply = standin.answer(self, line, body) if proper else fault
                reply = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
                self.send_response(status)
                for name, value in ({"Content-Length": len(reply)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.close_connection = fault == CUT
                if self.command != "HEAD":
                    self.wfile.write(reply[: len(reply) // 2] if fault == CUT else reply)

            do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = serve

            def log_message(self, *arguments):
                pass

        with http_server(Handler) as url:
            self.url = url.replace("http:", "https:") if certificate else url
            yield self

    def next_fault(self, line):
        for each in self.faults:
            if re.search(each[0], line):
                self.faults.remove(each)
                return each[1]
        return None


class Objects(Standin):
    """A folder as a bucket serves it over HTTP, with byte ranges and perhaps a bearer token."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.token = folder, None

    def answer(self, request, line, body):
        if self.token and request.headers["Authorization"] != f"Bearer {self.token}":
            return 401, {}, {"detail": f"no such token: {request.headers['Authorization']}"}
        if not (path := self.folder / unquote(line.split(" /")[1])).is_file():
            return 404, {}, b""
        data, tag = path.read_bytes(), {"ETag": f'"{path.stat().st_mtime_ns}"'}
        if span := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("Range", "")):
            return 206, tag, data[int(span[1]) : int(span[2]) + 1]
        return 200, tag, data


class Datamart(Objects):
    """The MSC Datamart, which keeps 30 days and may revoke the access of whoever asks too much."""

    def __init__(self, folder, today):
        super().__init__(folder)
        self.today, self.most_requests = today, 86_400

    def answer(self, request, line, body):
        if len(self.requests) > self.most_requests:
            return 403, {}, b""
        if (pd.Timestamp(self.today) - pd.Timestamp(line.split("/")[1])).days > 30:
            return 404, {}, b""
        return super().answer(request, line, body)


def with_air(wind):
    """Add generated air under ERA5's short names. A value depends on its time and place alone."""
    t = (wind["valid_time"] - np.datetime64("2000")) / np.timedelta64(1, "h")
    wave = np.sin(t / 17 + 3 * wind["latitude"] + 80 * np.radians(wind["longitude"]))
    temperature = 281 + 9 * np.cos(t / 23) + 2 * wave
    air = {
        "sp": (100_800 + 1900 * wave, "Pa"),
        "t2m": (temperature, "K"),
        "d2m": (temperature - 4 + 3 * wave, "K"),
        "blh": (700 + 500 * wave, "m"),
    }
    return wind.assign(
        {
            name: (values.dims, values.values.astype("float32"), {"units": unit})
            for name, (values, unit) in air.items()
        }
    )


def write_zarr(folder, wind, chunks, **encoding):
    encodings = {name: {"chunks": chunks} | encoding for name in wind}
    wind.to_zarr(folder, mode="w", zarr_format=2, consolidated=True, encoding=encodings)


def write_ecmwf(folder, wind, chunks=(1000, 4, 4), **encoding):
    """Latitude ascends, against what an attribute says, and longitude runs from −180."""
    wind = wind.rename(valid_time="time").sortby("latitude")
    wind["latitude"].attrs["stored_direction"] = "decreasing"
    wind["time"].encoding = {"units": "seconds since 1970-01-01"}
    write_zarr(folder, wind, chunks, **encoding)


def write_google(folder, wind, *, final, latest):
    """One hour to a chunk, longitude from 0, and a time axis padded with hours that have none."""
    names = {name: LONG_NAMES[name] for name in wind}
    wind = from_greenwich(wind).rename(names | {"valid_time": "time"})
    first, last = wind["time"].to_index()[[0, -1]]
    padded = pd.date_range(first - pd.Timedelta(days=3), last + pd.Timedelta(days=3), freq="h")
    wind = wind.reindex(time=padded).assign_attrs(
        valid_time_start=f"{first:%F}", valid_time_stop=final, valid_time_stop_era5t=latest
    )
    write_zarr(folder, wind, (1, wind.sizes["latitude"], wind.sizes["longitude"]))


def write_ncar(folder, wind, chunks=(27, 3, 4), name="VAR_{}"):
    for month, hours in from_greenwich(wind).rename(valid_time="time").resample(time="MS"):
        month = pd.Timestamp(month)
        (place := folder / f"e5.oper.an.sfc/{month:%Y%m}").mkdir(parents=True, exist_ok=True)
        for short in wind:
            code = NCAR_CODES[short]
            variable = code.split("_")[2].upper()
            variable = name.format(variable) if variable[0].isdigit() else variable
            span = f"{month:%Y%m}0100_{month:%Y%m}{month.days_in_month}23"
            one = hours[[short]].rename({short: variable})
            one.assign(utc_date=one["time"].dt.strftime("%Y%m%d%H").astype("int32")).to_netcdf(
                place / f"e5.oper.an.sfc.{code}.ll025sc.{span}.nc",
                encoding={variable: {"chunksizes": chunks, "zlib": True}},
            )


def write_earthmover(bucket, prefix, wind, chunks=(500, 3, 3)):
    import icechunk
    from zarr.codecs.numcodecs import PCodec

    storage = icechunk.s3_storage(
        bucket=bucket,
        prefix=prefix,
        region="us-east-1",
        endpoint_url=os.environ["AWS_ENDPOINT_URL"],
        allow_http=True,
        force_path_style=True,
        from_env=True,
    )
    session = icechunk.Repository.open_or_create(storage).writable_session("main")
    encoding = {"chunks": chunks, "serializer": PCodec(), "compressors": None}
    from_greenwich(wind).to_zarr(
        session.store,
        group="single/temporal",
        mode="w",
        consolidated=False,
        encoding=dict.fromkeys(wind, encoding),
    )
    session.commit("Write generated wind")


def from_greenwich(wind):
    return wind.assign_coords(longitude=wind["longitude"] % 360).sortby("longitude")


class Cds(Standin):
    """The job API. A job is queued for `polls` looks at it, or for as long as `holding` is set.

    An account may have `cap` jobs queued. One more is accepted at first, and then rejected.
    """

    def __init__(self):
        super().__init__()
        self.jobs, self.rejected, self.cap, self.lock = {}, {}, 2, threading.Lock()
        self.bad_key_status = 401
        self.most_days, self.polls, self.holding, self.is_licensed = 31, 0, False, True
        self.final_through = self.last = "2100"
        self.shape = lambda wind: wind  # a last change to each result
        self.is_zipped = False

    def submitted(self):
        """Each job's first day and its number of days."""
        asked = (job["inputs"] for job in self.jobs.values())
        return sorted(
            (f"{it['year'][0]}-{it['month'][0]}-{it['day'][0]}", len(it["day"])) for it in asked
        )

    def answer(self, request, line, body):
        if line == "GET /catalogue/v1/messages":
            return 200, {}, {"messages": []}
        if download := re.fullmatch(r"GET /cache/(.+)", line):
            return 200, {}, self.jobs[download[1]]["result"]
        if (key := request.headers["PRIVATE-TOKEN"]) not in (KEY, COLLEAGUES_KEY):
            return self.bad_key_status, {}, {"title": f"unknown token {key}"} | NOT_ALLOWED
        if line == "GET /retrieve/v1/processes/reanalysis-era5-single-levels":
            return 200, {}, {"id": "reanalysis-era5-single-levels"}
        if line == "POST /retrieve/v1/processes/reanalysis-era5-single-levels/execution":
            with self.lock:
                return self.submit(json.loads(body)["inputs"], key)
        name, *results = line.removeprefix("GET /retrieve/v1/jobs/").split("/")
        if (job := self.jobs.get(name) or self.rejected.get(name)) is None:
            return 404, {}, {"title": "job not found"}
        if job["key"] != key:
            return 403, {}, {"title": "permission denied"} | NOT_ALLOWED
        if results and name in self.rejected:
            return 400, {}, QUEUE_FULL
        if results and job["result"] is None:
            return 400, {}, {"title": "The job has failed", "traceback": job["failure"]}
        if results:
            value = {"href": f"/cache/{name}?sig=s", "file:size": len(job["result"]), "type": "x"}
            return 200, {}, {"asset": {"value": value}}
        job["polls"] -= 1
        status = "failed" if job["result"] is None else "successful"
        status = "accepted" if self.holding or job["polls"] >= 0 else status
        if name in self.rejected:
            status = "accepted" if job["polls"] >= 0 else "rejected"
        links = [{"rel": "self", "href": f"{self.url}/retrieve/v1/jobs/{name}"}]
        return 200, {}, {"status": status, "links": links, "metadata": {"log": []}}

    def submit(self, inputs, key):
        if not self.is_licensed:
            return 403, {}, {"title": "required licences not accepted"}
        if len(inputs["day"]) > self.most_days:
            return 403, {}, {"title": "cost limits exceeded"}
        name, failure = str(uuid.uuid4()), "None of the data you have requested is available yet"
        job = {"inputs": inputs, "key": key, "polls": self.polls, "failure": failure}
        own = (each for each in self.jobs.values() if each["key"] == key)
        if sum(self.holding or each["polls"] > 0 for each in own) >= self.cap:
            self.rejected[name] = job | {"polls": 1, "result": None}
        else:
            self.jobs[name] = job | {"result": self.result(inputs)}
        links = [{"rel": "monitor", "href": f"{self.url}/retrieve/v1/jobs/{name}"}]
        return 201, {}, {"links": links}

    def result(self, inputs):
        north, west, south, east = inputs["area"]
        grid = np.arange(north, south - 0.1, -0.25), np.arange(west, east + 0.1, 0.25)
        start = f"{inputs['year'][0]}-{inputs['month'][0]}"
        wind = with_air(era5(start, 24 * pd.Period(start).days_in_month, *grid))
        wind = wind.sel(valid_time=slice(self.last))
        stamp = wind["valid_time"].dt
        asked = stamp.strftime("%d").isin(inputs["day"]) & stamp.strftime("%H:%M").isin(
            inputs["time"]
        )
        wind = wind.isel(valid_time=asked.values)
        if not asked.any():
            return None
        is_early = wind["valid_time"] > pd.Period(self.final_through).end_time
        wind = wind.copy(data=(wind + is_early.astype("float32")).data_vars)  # ERA5T differs by 1
        wind = wind.assign_coords(
            number=0, expver=("valid_time", np.where(is_early, "0005", "0001"))
        )
        wind = self.shape(wind[[name for name in wind if LONG_NAMES[name] in inputs["variable"]]])
        if inputs["data_format"] == "grib":
            return as_grib(wind)
        data = bytes(wind.to_netcdf(engine="h5netcdf"))
        if self.is_zipped:
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                archive.writestr("data_stream-oper_stepType-instant.nc", data)
            return buffer.getvalue()
        return data


def as_grib(wind):
    import eccodes

    latitude, longitude, messages = wind["latitude"].values, wind["longitude"].values, []
    grid = {
        "Ni": len(longitude),
        "Nj": len(latitude),
        "latitudeOfFirstGridPointInDegrees": latitude[0],
        "latitudeOfLastGridPointInDegrees": latitude[-1],
        "longitudeOfFirstGridPointInDegrees": longitude[0],
        "longitudeOfLastGridPointInDegrees": longitude[-1],
        "iDirectionIncrementInDegrees": 0.25,
        "jDirectionIncrementInDegrees": 0.25,
    }
    for at, time in enumerate(wind["valid_time"].to_index()):
        for name in wind:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            keys = {"shortName": NCAR_CODES[name].split("_")[2], "class": "ea", "bitsPerValue": 24}
            keys |= {"expver": str(wind["expver"].values[at]), "dataDate": int(f"{time:%Y%m%d}")}
            for key, value in (grid | keys | {"dataTime": 100 * time.hour}).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, wind[name].values[at].ravel().astype(float))
            messages.append(eccodes.codes_get_message(message))
            eccodes.codes_release(message)
    return b"".join(messages)
