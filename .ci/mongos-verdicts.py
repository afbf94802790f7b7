#!/usr/bin/python3
"""The conformance suite's live verdicts, with a mongos behind the gate and a mongos with a key file as the referee.

usage: mongos-verdicts.py CONFORMANCE_FOLDER VERSION [TEXT]      (with TEXT, only the cases whose name contains it)
It fails if a verdict differs, or if a server process ends.
"""
import pathlib
import sys

sys.dont_write_bytecode = True
FOLDER = pathlib.Path(sys.argv[1])
sys.path.insert(0, str(FOLDER))
import beside
import situations
import wire


def cases():
    for file in ("recorded/decisions.jsonl", "derived.jsonl"):
        for line in (FOLDER / file).read_text().splitlines():
            case = wire.from_json(line)
            # The comparison is made for a mongod, and leaves out the cases with this prefix.
            yield {**case, "id": case["id"].replace("mongos/", "router/")}


def main():
    passed = failed = 0
    with situations.Servers(sys.argv[2]) as servers:
        referee, _ = servers.cluster(auth=True)
        backend, _ = servers.cluster(auth=False)
        try:
            for name, faults in beside.check_verdicts(referee, servers.gate(backend), list(cases()), "".join(sys.argv[3:])):
                passed, failed = passed + (not faults), failed + bool(faults)
                for fault in faults:
                    print(f"FAIL {name}: {fault}", flush=True)
        finally:
            for process in servers.processes:
                if process.poll() is not None:
                    failed += 1
                    print(f"FAIL {process.args[0]} ended with status {process.returncode}")
    print(f"mongos-verdicts: {passed} passed, {failed} failed")
    return 0 if passed and not failed else 1


sys.exit(main())
