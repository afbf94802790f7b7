import sys

import pymongo

client: pymongo.MongoClient = pymongo.MongoClient(sys.argv[1])
client.shop.python.insert_many([{} for _ in range(5)])
code: int = 0
try:
    client.hr.staff.find_one()
except pymongo.errors.OperationFailure as error:
    code = error.code or 0
print(pymongo.version, len(list(client.shop.python.find(batch_size=2))), code)
