from jupyter_client.manager import start_new_kernel

PATIENCE = 120  # seconds


def test_a_jupyter_kernel_shows_the_view_and_answers_its_clicks():
    manager, client = start_new_kernel(startup_timeout=PATIENCE)
    try:
        heard = []
        cell = "import abm; abm.view('rabbitbrush')"
        client.execute_interactive(cell, output_hook=heard.append, timeout=PATIENCE)
        (shown,) = (one["content"]["data"] for one in heard if one["msg_type"] == "execute_result")
        widget = shown["application/vnd.jupyter.widget-view+json"]["model_id"]

        click = {"event": "act", "data": {"action": "step", "value": 1, "ticket": 1}}
        message = {"comm_id": widget, "data": {"method": "custom", "content": click}}
        client.shell_channel.send(client.session.msg("comm_msg", message))
        while "state" not in (
            update := client.get_iopub_msg(timeout=PATIENCE)["content"].get("data", {})
        ):
            pass
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert update["state"]["state"]["year"] == 1
    assert update["state"]["state"]["charts"]
