"""Analysing a file that is sent to the web server."""

import socket
from contextlib import ExitStack

import numpy as np
import pytest

import sentient
from sentient.web import analysis_process, plate_traces, uploads
from sentient.web.parameters import UploadParameters
from support import PATIENCE_S


def upload(site, content, **params):
    return site.web.post("/api/analyse", params=params, content=content)


def begin_upload(site, length):
    """Send only a request's head. The server says `100 Continue` once it wants the body."""
    sender = socket.create_connection((site.web.base_url.host, site.web.base_url.port), timeout=PATIENCE_S)
    head = f"POST /api/analyse HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: {length}\r\n\r\n"
    sender.sendall(head.encode())
    return sender


def test_an_upload_gives_what_analyse_gives_and_stores_nothing(site, visit):
    analysis = upload(site, visit.read_bytes(), name=visit.name).json()
    assert analysis["movements"] == [movement.to_dict(detail=True) for movement in sentient.analyse(visit)]
    assert "jump" in [movement["type"] for movement in analysis["movements"]]
    assert max(analysis["traces"][0]["force_n"]) > 1500
    assert site.peers.repository.log(0, 0).last == len(site.movements)


def test_a_bad_file_gets_the_readers_message_under_its_own_name(site):
    response = upload(site, b"", name="../é.csv")
    assert (response.status_code, response.json()["error"][:27]) == (400, "../é.csv: the file is empty")


def test_a_refusal_names_the_parameters_that_let_the_file_in(site):
    content = "a,b\n" + "".join(f"{10 * row},2\n" for row in range(400))
    assert "'a', 'b'. If one is a vertical force, name it with force_columns" in upload(site, content).json()["error"]
    analysis = upload(site, content, time_column="a", time_unit="ms", force_columns="2", force_unit=392.4).json()
    assert [movement["mass_kg"] for movement in analysis["movements"]] == pytest.approx([80])


def test_a_file_over_the_limit_is_refused_before_it_is_sent(site):
    with begin_upload(site, uploads.MAX_UPLOAD_BYTES + 1) as sender:
        assert sender.recv(12) == b"HTTP/1.1 413"


def test_a_file_that_hides_its_length_meets_the_limit_too(site):
    response = upload(site, (bytes(2**20) for _ in range((uploads.MAX_UPLOAD_BYTES >> 20) + 1)))
    assert (response.status_code, "64 MiB" in response.json()["error"]) == (413, True)


def test_only_so_many_files_are_taken_at_once(own_site):
    with ExitStack() as stack:
        for _ in range(uploads.MAX_UPLOADS):
            assert stack.enter_context(begin_upload(own_site, 10)).recv(12) == b"HTTP/1.1 100"
        assert upload(own_site, b"1").status_code == 429


def test_an_upload_that_stalls_times_out(site, monkeypatch):
    monkeypatch.setattr(uploads, "TIMEOUT_S", 0.05)
    with begin_upload(site, 10) as sender, sender.makefile("rb") as lines:
        assert next(line for line in lines if line.startswith(b"HTTP/1.1 4")).startswith(b"HTTP/1.1 408")


def test_only_the_start_of_a_long_file_is_analysed_and_the_reply_says_so(site, visit, monkeypatch):
    monkeypatch.setattr(analysis_process, "MAX_TICKS", 2000)
    analysis = analysis_process.analyse(site.config, None, visit, UploadParameters(name="long.csv"))
    assert len(analysis.traces[0].force_n) == pytest.approx(2000, abs=1)
    assert "jump" not in [movement.type for movement in analysis.movements]
    assert "long.csv: only the first" in analysis.warnings[0]


@pytest.fixture
def three_plates(tmp_path):
    """Thirty seconds, with someone on the first plate throughout, on the second twice, and on the third never."""
    time_s = np.arange(30_000) / 1000
    forces_n = np.random.default_rng(0).normal(0, 2, (len(time_s), 3)).round(1) + np.array([400, 0, 0])
    forces_n[(time_s // 2 == 1) | (time_s >= 24), 1] += 300
    file = tmp_path / "plates.csv"
    np.savetxt(file, np.column_stack([time_s, forces_n]), "%.3f", ",", header="time_s,fz1_n,fz2_n,fz3_n", comments="")
    return file, forces_n


def test_detail_gives_every_sample_and_each_plates_own_force_while_it_is_loaded(site, three_plates):
    file, forces_n = three_plates
    brief, full = (analysis_process.analyse(site.config, None, file, UploadParameters(detail=d)) for d in (False, True))
    assert (brief.plates, brief.traces[0].rate_hz < 1000, full.traces[0].rate_hz) == ((), True, 1000)
    assert full.movements == brief.movements
    spans = {p.name: [(trace.start_s, len(trace.force_n)) for trace in p.traces] for p in full.plates}
    assert spans == {"Plate 1": [(0, 30_000)], "Plate 2": [(0, 5000), (20, 10_000)], "Plate 3": []}
    np.testing.assert_allclose(full.plates[0].traces[0].force_n, forces_n[:, 0])
    np.testing.assert_allclose(full.plates[1].traces[1].force_n, forces_n[20_000:, 1])


def test_the_plates_traces_are_bounded_and_the_reply_says_where_they_stop(site, three_plates, monkeypatch):
    monkeypatch.setattr(plate_traces, "MAX_POINTS", 16_000)
    analysis = analysis_process.analyse(site.config, None, three_plates[0], UploadParameters(detail=True))
    assert [sum(len(trace.force_n) for trace in plate.traces) for plate in analysis.plates] == [10_000, 5000, 0]
    assert "traces stop at 10 s" in analysis.warnings[-1]


def test_a_floor_of_tiles_gives_the_traces_of_those_that_were_stood_on(site, visit):
    analysis = analysis_process.analyse(site.config, None, visit, UploadParameters(detail=True))
    loaded = [plate for plate in analysis.plates if plate.traces]
    assert (analysis.plates[0].name, 0 < len(loaded) < len(analysis.plates)) == ("Tile 0", True)
    impulse = sum(sum(trace.force_n) for plate in loaded for trace in plate.traces)
    assert impulse == pytest.approx(sum(analysis.traces[0].force_n), rel=0.03)
