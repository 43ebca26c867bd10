"""A stand-in on loopback for STS and for a container's credentials endpoint, with made-up keys."""
import datetime
import http.server
import json
import threading
import time
import urllib.parse

from s3 import ACCESS_KEY, SECRET

ROLE = "arn:aws:iam::111122223333:role/made-up+role"
PATH = "/v1/credentials"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(urllib.parse.parse_qsl(
            self.rfile.read(int(self.headers["Content-Length"])).decode()))
        sound = (self.headers["Content-Type"] == "application/x-www-form-urlencoded"
                 and form.pop("RoleSessionName") and form == {
                     "Action": "AssumeRoleWithWebIdentity", "Version": "2011-06-15",
                     "RoleArn": ROLE, "WebIdentityToken": self.server.token})
        self.answer(sound, lambda session, end: (
            '<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/">'
            f"<AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>{ACCESS_KEY}</AccessKeyId>"
            f"<SecretAccessKey>{SECRET}</SecretAccessKey><SessionToken>{session}</SessionToken>"
            f"<Expiration>{end}</Expiration></Credentials></AssumeRoleWithWebIdentityResult>"
            "</AssumeRoleWithWebIdentityResponse>"))

    def do_GET(self):
        sound = (self.path, self.headers["Authorization"]) == (PATH, self.server.token)
        self.answer(sound, lambda session, end: json.dumps(
            {"AccessKeyId": ACCESS_KEY, "SecretAccessKey": SECRET, "Token": session,
             "Expiration": end}))

    def answer(self, sound, document):
        service = self.server
        service.requests += 1
        if service.fault:
            status, body = service.fault
        elif sound:
            session, end = f"5ecret/session+{service.requests}=", time.time() + service.life
            service.sessions[session] = end
            status, body = 200, document(session, datetime.datetime.fromtimestamp(
                end, datetime.timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
        else:
            status, body = 400, ("<ErrorResponse><Error><Code>InvalidIdentityToken</Code><Message>"
                                 f"Not {service.token}</Message></Error></ErrorResponse>")
        self.send_response(status)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


class KeyService(http.server.HTTPServer):
    """A context manager. It accepts the token in `token_file`, and issues keys for `life` seconds.

    `sessions` has the end of each session token. A `fault` is a status and a body to answer with.
    """

    def __init__(self, token_file):
        super().__init__(("127.0.0.1", 0), Handler)
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        self.token_file, self.life, self.fault = token_file, 3600, None
        self.sessions, self.requests = {}, 0
        self.rotate("a.5ecret+token/1=")

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def rotate(self, token):
        """Replaces the token, as a kubelet does."""
        self.token_file.with_suffix(".next").write_text(token + "\n")
        self.token_file.with_suffix(".next").replace(self.token_file)
        self.token = token

    def variables(self, kind):
        """For a "web identity" or a "container"."""
        if kind == "container":
            return {"AWS_CONTAINER_CREDENTIALS_FULL_URI": self.endpoint + PATH,
                    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": str(self.token_file)}
        return {"AWS_ENDPOINT_URL_STS": self.endpoint, "AWS_ROLE_ARN": ROLE,
                "AWS_WEB_IDENTITY_TOKEN_FILE": str(self.token_file)}
