"""Runs moto's S3 and Glue on a loopback port, one request at a time.

moto checks If-None-Match and then writes with no lock between the two, so racing creates could both succeed. On S3
they cannot.
"""

import sys
import threading

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

s3 = create_backend_app("s3")
glue = create_backend_app("glue")
lock = threading.Lock()


def one_at_a_time(environ, start_response):
    service = glue if environ.get("HTTP_X_AMZ_TARGET", "").startswith("AWSGlue.") else s3
    with lock:
        return list(service(environ, start_response))


make_server("127.0.0.1", int(sys.argv[1]), one_at_a_time, threaded=True).serve_forever()
