// As much of the Glue Data Catalog as deltalog uses, in memory. test/stores/glue.test.js runs against moto.
import { text } from "node:stream/consumers";

export const glueError = (type, Message = "") => ({
  status: 400,
  body: { __type: `com.amazonaws.glue#${type}`, Message },
});

function refuse(type) {
  throw Object.assign(new Error(type), { reply: glueError(type) });
}

export class MockGlue {
  databases = new Map([["shop", { Name: "shop", LocationUri: "s3://lake/shop.db/" }]]);
  /** By "database.table". */
  tables = new Map();
  /** Each is `{ operation, body, headers }`. */
  requests = [];
  /** May give a reply, `{ status, body }`, in place of the usual one, which `answer` gives. */
  intercept = () => undefined;

  handle = async (incoming, response) => {
    const { headers } = incoming;
    const request = {
      operation: headers["x-amz-target"].split(".")[1],
      body: JSON.parse(await text(incoming)),
      headers,
    };
    this.requests.push(request);
    const { status = 200, body } = (await this.intercept(request)) ?? this.answer(request);
    response.writeHead(status).end(JSON.stringify(body));
  };

  answer({ operation, body }) {
    try {
      return { body: this.operations[operation](body) ?? {} };
    } catch (error) {
      if (error.reply) return error.reply;
      throw error;
    }
  }

  operations = {
    GetDatabase: ({ Name }) => ({ Database: this.databases.get(Name) ?? refuse("EntityNotFoundException") }),
    GetDatabases: (body) => page("DatabaseList", [...this.databases.values()], body),
    CreateDatabase: ({ DatabaseInput }) => void this.databases.set(DatabaseInput.Name, DatabaseInput),
    DeleteDatabase: ({ Name }) => void this.databases.delete(Name),
    GetTable: ({ DatabaseName, Name }) => ({
      Table: this.tables.get(`${DatabaseName}.${Name}`) ?? refuse("EntityNotFoundException"),
    }),
    GetTables: (body) =>
      page(
        "TableList",
        [...this.tables.values()].filter((table) => table.DatabaseName === body.DatabaseName),
        body,
      ),
    CreateTable: ({ DatabaseName, TableInput }) => {
      if (this.tables.has(`${DatabaseName}.${TableInput.Name}`)) refuse("AlreadyExistsException");
      this.add(TableInput, DatabaseName);
    },
    UpdateTable: ({ DatabaseName, TableInput, VersionId }) => {
      if ("DatabaseName" in TableInput || "VersionId" in TableInput) refuse("InvalidInputException");
      if (VersionId !== this.tables.get(`${DatabaseName}.${TableInput.Name}`).VersionId)
        refuse("ConcurrentModificationException");
      this.add(TableInput, DatabaseName);
    },
    DeleteTable: ({ DatabaseName, Name }) => void this.tables.delete(`${DatabaseName}.${Name}`),
  };

  add(input, DatabaseName = "shop") {
    this.tables.set(`${DatabaseName}.${input.Name}`, { ...input, DatabaseName, VersionId: crypto.randomUUID() });
  }
}

function page(key, items, { NextToken = 0 }) {
  const end = Number(NextToken) + 2;
  return { [key]: items.slice(Number(NextToken), end), NextToken: end < items.length ? String(end) : undefined };
}
