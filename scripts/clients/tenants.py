"""Two tenants of examples/tenants on one PyMongo client. Usage: tenants.py URI"""
import json
import sys

import pymongo

shop = pymongo.MongoClient(sys.argv[1]).shop


def comment(tenant):
    return json.dumps({"mongogate": {"tenant": tenant}})


def run(tenant, command, **options):
    # Before 4.1, PyMongo's helpers for writes take no comment.
    return shop.command(command, "notes", comment=comment(tenant), **options)


def notes(tenant):
    return [(note["tenant"], note["n"]) for note in shop.notes.aggregate([{"$sort": {"n": 1}}], comment=comment(tenant), batchSize=1)]


for name in ("py-a", "py-b"):
    run(name, "insert", documents=[{"n": 1}, {"n": 2}, {"n": 3}])
assert run("py-a", "update", updates=[{"q": {}, "u": {"$inc": {"n": 10}}, "multi": True}])["n"] == 3
assert run("py-b", "delete", deletes=[{"q": {"n": {"$gt": 2}}, "limit": 0}])["n"] == 1
assert notes("py-a") == [("py-a", 11), ("py-a", 12), ("py-a", 13)]
assert notes("py-b") == [("py-b", 1), ("py-b", 2)]
try:
    shop.notes.find_one()
except pymongo.errors.OperationFailure as refusal:
    assert refusal.code == 13
    print("passed")
