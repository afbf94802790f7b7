package dev.mongogate.core.policy;

import static dev.mongogate.core.policy.Keys.FLAG;
import static dev.mongogate.core.policy.Keys.MAPPING;
import static dev.mongogate.core.policy.Keys.NOTHING;
import static dev.mongogate.core.policy.Keys.NUMBER;
import static dev.mongogate.core.policy.Keys.TEXT;
import static dev.mongogate.core.policy.Keys.anyOf;
import static dev.mongogate.core.policy.Keys.list;
import static dev.mongogate.core.policy.Keys.valuesOf;
import static dev.mongogate.core.policy.Keys.words;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Mechanism;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.json.JsonWriterSettings;

/** Every key of the policy file, with its type and a line for an editor to show. */
public final class PolicySchema {
    private static final BsonDocument DEFINITIONS = new BsonDocument();
    private static final BsonDocument TIME = anyOf(TEXT, MAPPING);

    /** What a server adds to the documents that it exports, and what the commands that create them take besides. */
    private static final Set<String> EXPORTED = Set.of(
            "_id",
            "userId",
            "writeConcern",
            "comment",
            "isBuiltin",
            "inheritedRoles",
            "inheritedPrivileges",
            "inheritedDeny",
            "inheritedLimits",
            "inheritedAuthenticationRestrictions");

    /** MongoDB ignores whatever else a reference to a role holds. These come from its own output or from habit. */
    private static final Set<String> IGNORED_IN_REFERENCES = Set.of(
            "collection",
            "_id",
            "isBuiltin",
            "roles",
            "privileges",
            "inheritedRoles",
            "inheritedPrivileges",
            "inheritedAuthenticationRestrictions",
            "minFcv",
            "comment");

    static final Keys RESOURCE = new Keys()
            .optional("db", TEXT, "A database. \"\" stands for all.")
            .optional("collection", TEXT, "A collection. \"\" stands for the database with all its collections.")
            .optional("system_buckets", TEXT, "The storage of a time series.")
            .optional("cluster", FLAG, "The deployment as a whole.")
            .optional("anyResource", FLAG, "Everything, system collections too.")
            .optional("dbPattern", TEXT, "Databases by name. * is any run of characters.")
            .optional("collectionPattern", TEXT, "Collections by name. * is any run of characters.");
    private static final BsonDocument A_RESOURCE = named("resource", RESOURCE.schema());
    private static final BsonDocument ACTIONS =
            named("actions", list(named("action", words(new TreeSet<>(Action.names())))));

    static final Keys PRIVILEGE = new Keys()
            .required("resource", A_RESOURCE, "Where.")
            .required("actions", ACTIONS, "What may be done there.");
    static final Keys GRANT = new Keys()
            .and(PRIVILEGE)
            .optional("rows", MAPPING, "Only the documents that match this filter.")
            .optional("hide", list(TEXT), "Fields that do not exist for the holder.")
            .optional("show", list(TEXT), "The only fields that exist for the holder, beside _id.")
            .optional(
                    "mask",
                    valuesOf(anyOf(words(Mask.names()), NOTHING)),
                    "Fields whose values the holder sees masked.")
            .optional("stamp", FLAG, "Whether new documents get the fields that rows fixes.");
    static final Keys LIMITS = new Keys()
            .optional("commandsPerSecond", NUMBER, "For each user, at each gate.")
            .optional("connections", NUMBER, "For each user, at each gate.")
            .optional("maxTimeMS", NUMBER, "The longest that a command may run.")
            .optional("javascript", FLAG, "Whether the holder may run JavaScript on the server.")
            .optional(
                    "unfilteredWrites",
                    FLAG,
                    "Whether the holder may update or delete many documents with an empty filter.");
    static final Keys ADDRESSES = new Keys()
            .optional("clientSource", list(TEXT), "The addresses or CIDR ranges that a client may come from.")
            .optional("serverAddress", list(TEXT), "The addresses or CIDR ranges that it may connect to.");
    private static final BsonDocument RESTRICTIONS =
            named("restrictions", list(list(named("addresses", ADDRESSES.schema()))));

    static final Keys INHERITED_ROLE = new Keys()
            .required("role", TEXT, "Its name.")
            .required("db", TEXT, "The database that defines it.")
            .ignoring(IGNORED_IN_REFERENCES);
    static final Keys HELD_ROLE = new Keys()
            .and(INHERITED_ROLE)
            .optional("until", anyOf(TIME, NOTHING), "When the user loses it, such as 2027-01-31T18:00:00Z.")
            .ignoring(IGNORED_IN_REFERENCES);
    static final Keys ACCEPTED = new Keys()
            .required("warning", words(Warning.ids()), "The id that check prints after the warning.")
            .required("reason", TEXT, "Why it is right here, for a reviewer.");
    private static final BsonDocument ACCEPT = named("accept", list(ACCEPTED.schema()));

    static final Keys ROLE = new Keys()
            .required("role", TEXT, "Its name.")
            .required("db", TEXT, "The database that defines it. Only a role of admin reaches beyond its own.")
            .optional("privileges", list(named("grant", GRANT.schema())), "What it grants.")
            .optional("roles", list(reference("inheritedRole", INHERITED_ROLE)), "The roles that it inherits.")
            .optional("authenticationRestrictions", RESTRICTIONS, "Where its holders may log in from.")
            .optional(
                    "deny",
                    list(named("denial", PRIVILEGE.schema())),
                    "What its holders may never do, whatever else they hold.")
            .optional("limits", LIMITS.schema(), "Limits for each holder.")
            .optional("accept", ACCEPT, "Warnings of check about this role that are meant.")
            .ignoring(EXPORTED);

    static final Keys SCRAM_KEYS = new Keys()
            .required("iterationCount", anyOf(NUMBER, MAPPING, TEXT), "As passwd prints it.")
            .required("salt", TEXT, "In Base64.")
            .required("storedKey", TEXT, "In Base64.")
            .required("serverKey", TEXT, "In Base64.");
    static final Keys CREDENTIALS = new Keys()
            .optional(
                    Mechanism.SCRAM_SHA_1.toString(),
                    named("scramKeys", SCRAM_KEYS.schema()),
                    "The keys for this mechanism.")
            .optional(
                    Mechanism.SCRAM_SHA_256.toString(),
                    named("scramKeys", SCRAM_KEYS.schema()),
                    "The keys for this mechanism.")
            .ignoring(Set.of("external", "MONGODB-CR"));
    static final Keys USER = new Keys()
            .required("user", TEXT, "Its name.")
            .required("db", TEXT, "The database that it logs in to.")
            .optional("roles", list(reference("heldRole", HELD_ROLE)), "The roles that it holds.")
            .optional("passwordEnv", TEXT, "The environment variable that holds its password.")
            .optional("passwordFile", TEXT, "The file that holds its password.")
            .optional("password", TEXT, "Its password, in plain text.")
            .optional("pwd", TEXT, "The same as password.")
            .optional("digestPassword", FLAG, "False if the password is digested already.")
            .optional(
                    "credentials",
                    anyOf(words(List.of("store")), CREDENTIALS.schema()),
                    "The output of passwd, or store for the stored user's password.")
            .optional("mechanisms", list(words(CREDENTIALS.names())), "The mechanisms that the password works with.")
            .optional("customData", MAPPING, "Attributes that rows can refer to.")
            .optional("authenticationRestrictions", RESTRICTIONS, "Where it may log in from.")
            .optional("until", TIME, "When it ends, such as 2027-01-31T18:00:00Z.")
            .optional("locked", FLAG, "Whether its logins are refused and its connections ended.")
            .optional(
                    "previousPasswordEnv",
                    TEXT,
                    "The environment variable that holds a second password, while the first is new.")
            .optional("previousPasswordFile", TEXT, "The file that holds a second password, while the first is new.")
            .optional("previousPassword", TEXT, "A second password in plain text, while the first is new.")
            .optional("accept", ACCEPT, "Warnings of check about this user that are meant.")
            .ignoring(EXPORTED);

    static final Keys TRUST = new Keys()
            .required("network", TEXT, "An address or a CIDR range.")
            .required("user", TEXT, "The user that its clients act as, without a login.")
            .required("db", TEXT, "That user's database.");
    static final Keys NEED = new Keys()
            .required(
                    "resource",
                    anyOf(words(DeclarationReader.TARGETS.keySet()), A_RESOURCE),
                    "A resource, or which part of the command names it.")
            .required("actions", ACTIONS, "The actions that are needed there.");
    static final Keys COMMAND = new Keys()
            .required("command", TEXT, "The name of a command that the gate does not know.")
            .optional("adminOnly", FLAG, "Whether it runs only on admin.")
            .required(
                    "needs",
                    new BsonDocument("type", new BsonString("array")).append("items", NEED.schema()),
                    "What it needs.");

    static final Keys OIDC = new Keys()
            .required("issuer", TEXT, "As the tokens' iss claim has it.")
            .required("audience", TEXT, "What the tokens' audience claim must hold.")
            .required("authNamePrefix", TEXT, "What the names of its users and groups begin with, before a slash.")
            .optional("principalName", TEXT, "The claim that names the user. Default: sub.")
            .optional("authorizationClaim", TEXT, "The claim that lists the user's groups.")
            .optional("useAuthorizationClaim", FLAG, "False if roles come from accounts, and not from groups.")
            .optional("supportsHumanFlows", FLAG, "False if it serves workloads alone.")
            .optional("clientId", TEXT, "For people's logins in a browser.")
            .optional("matchPattern", TEXT, "A regular expression for the names that are sent to this provider.")
            .optional("requestScopes", list(TEXT), "The scopes that clients ask for.")
            .optional("logClaims", list(TEXT), "The claims that the access log keeps.")
            .optional("JWKSPollSecs", NUMBER, "How often its keys are fetched.")
            .optional("caFile", TEXT, "The authorities of its certificate.")
            .optional("audienceClaim", TEXT, "The claim that holds the audience. Default: aud.")
            .optional("jwksFile", TEXT, "A file with its keys, so that nothing is fetched.")
            .optional("jwksUri", TEXT, "Where its keys are, without discovery.")
            .optional("bearerTokenFile", TEXT, "A token that fetching its keys needs.")
            .optional("httpsProxy", TEXT, "A proxy through which they are fetched.");
    static final Keys NAME_RULE = new Keys()
            .required("match", TEXT, "A regular expression for the typed name.")
            .optional("substitution", TEXT, "The DN, with {0} for what was captured.")
            .optional("ldapQuery", TEXT, "A query that finds the DN.");
    private static final Keys QUERY_ACCOUNT = new Keys()
            .optional("queryUser", TEXT, "The account that searches the directory.")
            .optional("queryPasswordEnv", TEXT, "The environment variable that holds its password.")
            .optional("queryPasswordFile", TEXT, "The file that holds its password.")
            .optional("queryPassword", TEXT, "Its password, in plain text.");
    static final Keys BIND =
            new Keys().and(QUERY_ACCOUNT).optional("method", words(List.of("simple")), "The only one that there is.");
    static final Keys AUTHZ = new Keys().optional("queryTemplate", TEXT, "A query that finds a user's groups.");
    static final Keys LDAP = new Keys()
            .required("servers", list(TEXT), "Such as ldaps://dc1.example.com.")
            .optional("referralServers", list(TEXT), "Those of other domains, to which a referral may lead.")
            .optional("transportSecurity", TEXT, "tls or none.")
            .optional("caFile", TEXT, "The authorities of the servers' certificates.")
            .optional("timeoutMS", NUMBER, "How long a server may take.")
            .optional("stalenessSecs", NUMBER, "How long people keep their groups while no server answers.")
            .and(QUERY_ACCOUNT)
            .optional("userToDNMapping", list(anyOf(TEXT, NAME_RULE.schema())), "Rules from a typed name to a DN.")
            .and(AUTHZ)
            .optional("nestedGroups", FLAG, "Whether the groups of groups count.")
            .optional("bind", BIND.schema(), "The query account, as mongod.conf has it.")
            .optional("authz", AUTHZ.schema(), "The query for groups, as mongod.conf has it.");
    static final Keys IDENTITY = new Keys()
            .optional("oidc", list(anyOf(TEXT, named("oidc", OIDC.schema()))), "Issuers of tokens.")
            .optional("ldap", list(anyOf(TEXT, named("ldap", LDAP.schema()))), "A directory.");

    static final Keys POLICY = new Keys()
            .optional("roles", list(named("role", ROLE.schema())), "Custom roles.")
            .optional(
                    "users",
                    list(named("user", USER.schema())),
                    "Users, who take the place of stored ones of the same name.")
            .optional("trust", list(named("trust", TRUST.schema())), "Networks whose clients need no login.")
            .optional(
                    "commands",
                    list(named("command", COMMAND.schema())),
                    "What commands need that the gate does not know.")
            .optional("identity", list(named("identity", IDENTITY.schema())), "Single sign-on.")
            .optional("accept", ACCEPT, "Warnings of check that are meant, wherever they are in the file.")
            .ignoring(Set.of("ok", "$clusterTime", "operationTime"));

    private PolicySchema() {}

    /** A document of the file is a policy, one exported user or role, or a list of those. */
    public static String json() {
        BsonDocument definitions = DEFINITIONS.clone().append("policy", POLICY.schema());
        // By its keys, as the reader decides. An editor then names the mistake, and not every kind that it is not.
        definitions.append("document", BsonDocument.parse("""
                {if: {required: ['user']}, then: {'$ref': '#/definitions/user'},
                 else: {if: {required: ['role']}, then: {'$ref': '#/definitions/role'}, else: {'$ref': '#/definitions/policy'}}}"""));
        return BsonDocument.parse("""
                        {'$schema': 'http://json-schema.org/draft-07/schema#', title: 'A mongogate policy',
                         if: {type: 'array'}, then: {items: {'$ref': '#/definitions/document'}}, else: {'$ref': '#/definitions/document'}}""")
                .append("definitions", definitions)
                .toJson(JsonWriterSettings.builder().indent(true).build());
    }

    /** Any other key of a reference may be meant to narrow the grant, and so is a mistake unless it has no value. */
    private static BsonDocument reference(String name, Keys keys) {
        return anyOf(
                TEXT,
                named(name, keys.schema().append("additionalProperties", BsonDocument.parse("{enum: [null, '']}"))));
    }

    /** Beside a bare reference, a description would be ignored. */
    private static BsonDocument named(String name, BsonDocument schema) {
        DEFINITIONS.put(name, schema);
        return new BsonDocument(
                "allOf", new BsonArray(List.of(new BsonDocument("$ref", new BsonString("#/definitions/" + name)))));
    }
}
