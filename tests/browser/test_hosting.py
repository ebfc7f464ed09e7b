import re
import socket

from playwright.sync_api import expect
from support import program

from benchmarks.servers import Process, eventually, free_port
from benchmarks.workloads import ROOT


def test_the_documented_nginx_set_up_works_under_a_prefix_with_a_login(
    start_server, open_browser, tmp_path
):
    server, port = (
        start_server(password="open sesame", prefix="/flagfall/", proxy="127.0.0.1", workers=0),
        free_port(),
    )
    location = re.search(
        r"```nginx\n(.*?)```", (ROOT / "docs" / "hosting.md").read_text(), re.DOTALL
    )[1]
    folders = " ".join(
        f"{kind}_temp_path {tmp_path};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {tmp_path}/nginx.pid; error_log stderr; events {{}}
        http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};
            {location.replace("8050", str(server.port))} }} }}
    """)
    nginx = Process(
        tmp_path / "nginx", [program("nginx"), "-e", "stderr", "-c", str(tmp_path / "nginx.conf")]
    ).start()
    try:
        eventually(lambda: socket.create_connection(("127.0.0.1", port))).close()
        planner = open_browser(f"http://127.0.0.1:{port}/flagfall/")
        page, missing = planner.page, []
        page.on(
            "response", lambda response: response.status == 404 and missing.append(response.url)
        )
        page.goto("inputs?s=monopoly")
        page.get_by_label("Your name").fill("Transport planning")
        planner.enter("Password", "open sesame")
        planner.type_in(0, "toll", "9")
        planner.saved()
        planner.go("Explore")
        planner.settled()
        planner.press("Download results ▾")
        assert planner.download(
            page.get_by_role("menuitem", name="GeoJSON").click
        ).suggested_filename.endswith(".geojson")
        planner.go("Scenarios")
        expect(page.locator("#versions")).to_contain_text("by Transport planning")
        planner.press("Sign out")
        expect(page).to_have_url(f"http://127.0.0.1:{port}/flagfall/login")
        assert missing == []
    finally:
        nginx.stop()
