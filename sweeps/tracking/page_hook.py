"""Gunicorn's configuration for our dashboard, which adds a short script to MLflow's page.

MLflow forgets a link's view on Back or a reload unless one button is pressed, and opens a run among
its pages for language models unless the browser has stored another choice. It has no setting
for either.
"""

from typing import Any

SCRIPT = b"""<script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
setInterval(() => {
  const buttons = document.querySelectorAll("[data-component-id*='experiment_page.shared_view']");
  [...buttons].find((button) => button.textContent === "Override saved view")?.click();
}, 300);
</script></head>"""


def post_worker_init(worker: Any) -> None:
    from flask import request
    from mlflow.server import app

    @app.after_request
    def add_script(response: Any) -> Any:
        if request.path == "/" and response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", SCRIPT, 1))
            del response.headers["ETag"], response.headers["Last-Modified"]
        return response
