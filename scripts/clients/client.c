#include <mongoc/mongoc.h>
#include <stdio.h>

static int count(mongoc_collection_t *collection, bson_error_t *error) {
    bson_t everything = BSON_INITIALIZER;
    bson_t *options = BCON_NEW("batchSize", BCON_INT32(2));
    mongoc_cursor_t *cursor = mongoc_collection_find_with_opts(collection, &everything, options, NULL);
    const bson_t *document;
    int read = 0;
    while (mongoc_cursor_next(cursor, &document)) {
        read++;
    }
    mongoc_cursor_error(cursor, error);
    mongoc_cursor_destroy(cursor);
    bson_destroy(options);
    return read;
}

int main(int argc, char **argv) {
    mongoc_init();
    mongoc_client_t *client = mongoc_client_new(argv[argc - 1]);
    mongoc_collection_t *items = mongoc_client_get_collection(client, "shop", "c");
    bson_t empty = BSON_INITIALIZER;
    bson_error_t error = {0};
    for (int i = 0; i < 5; i++) {
        mongoc_collection_insert_one(items, &empty, NULL, NULL, &error);
    }
    int read = count(items, &error);
    count(mongoc_client_get_collection(client, "hr", "staff"), &error);
    printf("%s %d %u\n", mongoc_get_version(), read, error.code);
    return 0;
}
