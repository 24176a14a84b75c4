import subprocess

import pytest
import yaml

from tests.support.data import ROOT
from tests.support.servers import eventually, free_port, http


@pytest.fixture
def serve(program, tmp_path):
    processes = []

    def start(names, settings, *flags):
        port, config = free_port(), tmp_path / f"{names[0]}.yml"
        config.write_text(yaml.safe_dump(settings))
        command = [program(*names), f"--config.file={config}", f"--web.listen-address=127.0.0.1:{port}", *flags]
        with config.with_suffix(".log").open("w") as log:
            processes.append(subprocess.Popen(command, stderr=log))
        eventually(
            lambda: http.get(f"http://127.0.0.1:{port}/-/ready").is_success,
            explain=config.with_suffix(".log").read_text,
        )
        return f"127.0.0.1:{port}"

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def alertmanager(serve, hook, tmp_path):
    """The example's routes, made quick, with the payments team's pager pointed at the hook."""
    settings = yaml.safe_load((ROOT / "deploy/alertmanager/alertmanager.yml").read_text())
    settings["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    settings["receivers"][-1]["webhook_configs"] = [{"url": hook.url}]
    names = ("alertmanager", "prometheus-alertmanager")
    return serve(names, settings, "--cluster.listen-address=", f"--storage.path={tmp_path / 'alertmanager'}")


@pytest.fixture
def prometheus(serve, alertmanager, tmp_path):
    """The shipped settings and rules, made quick."""

    def start(monitor):
        folder = ROOT / "deploy/prometheus"
        settings = yaml.safe_load((folder / "prometheus.yml").read_text())
        settings["global"] |= {
            "scrape_interval": "1s",
            "evaluation_interval": "1s",
            "external_labels": {"sprt_url": monitor.url},
        }
        settings["scrape_configs"][0]["static_configs"] = [{"targets": [monitor.url.removeprefix("http://")]}]
        settings["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager]}]
        (tmp_path / "rules.yml").write_text(
            (folder / "rules.yml").read_text().replace("keep_firing_for: 2m", "keep_firing_for: 1s")
        )
        return serve(("prometheus",), settings, f"--storage.tsdb.path={tmp_path / 'prometheus'}")

    return start
