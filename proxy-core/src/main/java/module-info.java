/** Exports the public API alone. The proxy reaches the other packages through the class path. */
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"})
module dev.mongogate.core {
    requires transitive org.mongodb.bson;
    requires static org.jspecify;
    requires com.fasterxml.jackson.core;
    requires com.github.benmanes.caffeine;
    requires com.ongres.saslprep;
    requires java.naming;
    requires org.snakeyaml.engine;

    exports dev.mongogate.core;
}
