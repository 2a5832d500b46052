"""A certificate authority made for one test."""

import trustme


class Certificates:
    """Each of `server` and `client` is a file with a key and its certificate."""

    def __init__(self, folder):
        self.ca, self.server, self.client = (
            folder / f"{name}.pem" for name in ("ca", "server", "client")
        )
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca)
        for path, name in ((self.server, "127.0.0.1"), (self.client, "nextleg.test")):
            authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(path)
