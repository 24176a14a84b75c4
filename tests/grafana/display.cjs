// Reads a panel and its query result from standard input, and prints what the field logic of Grafana makes of them.
globalThis.window = globalThis;
globalThis.navigator ??= { language: "en-US", languages: ["en-US"] };
const grafana = require("@grafana/data");
const { lastValueFrom } = require("rxjs");

// The Grafana application fills these registries at start-up. It too applies each of these settings to every field.
grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))].map((each) => ({ id: each.id, transformation: each })),
);
grafana.standardFieldConfigEditorRegistry.setInit(() =>
  ["unit", "decimals", "min", "max", "color", "mappings", "links"].map((id) => ({
    id,
    path: id,
    process: (value) => value,
    shouldApply: () => true,
  })),
);
const theme = grafana.createTheme();
const VARIABLES = { datasource: "chosen", __url_time_range: "from=now-7d&to=now" };

function replaceVariables(text, scope) {
  return text.replace(/\$\{([\w.]+)(:percentencode)?\}/g, (_, name, encode) => {
    const column = name.match(/^__data\.fields\.(\w+)$/)?.[1];
    const value = column ? grafana.getFieldDisplayValuesProxy(scope.__dataContext.value)[column] : VARIABLES[name];
    return encode ? encodeURIComponent(value) : value;
  });
}

function cell(field, value, row) {
  const shown = field.display(value);
  const colour = ["red", "orange", "green", "blue"].find(
    (name) => theme.visualization.getColorByName(name).toLowerCase() === shown.color?.toLowerCase(),
  );
  const links = field.getLinks({ valueRowIndex: row }).map((link) => link.href);
  return { text: grafana.formattedValueToString(shown), colour: colour ?? null, links };
}

async function display({ panel, fields }) {
  const steps = panel.transformations ?? [];
  const data = await lastValueFrom(grafana.transformDataFrame(steps, [grafana.toDataFrame({ fields })]));
  const [frame] = grafana.applyFieldOverrides({ data, fieldConfig: panel.fieldConfig, replaceVariables, theme });
  return Object.fromEntries(
    frame.fields.map((field) => [
      grafana.getFieldDisplayName(field, frame),
      field.values.map((value, row) => cell(field, value, row)),
    ]),
  );
}

display(JSON.parse(require("node:fs").readFileSync(0, "utf8"))).then((shown) => console.log(JSON.stringify(shown)));
