// The gradients of the two modules that hold Burn.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { browserFor, open } from "./browser.mjs";

const BINDINGS = fileURLToPath(new URL("../src/pkg", import.meta.url));
const ORIGIN = "http://127.0.0.1";

/** Gives each layer its shapes, and the rows and columns of its weights. `layers` pairs it with the shape it gives. */
function place(first, layers) {
  const shape = ([channels, height, width]) => ({ channels, height, width });
  const size = ([channels, height, width]) => channels * height * width;
  const shapes = [first, ...layers.map(([, output]) => output)];
  const columns = (layer, input) => (layer.outputs ? size(input) : input[0] * layer.size ** 2);
  return {
    placed: layers.map(([layer, output], at) => ({ layer, input: shape(shapes[at]), output: shape(output) })),
    matrices: layers
      .map(([layer], at) => [layer.outputs ?? layer.filters, columns(layer, shapes[at])])
      .filter(([rows]) => rows),
    inputs: size(first),
  };
}

const dense = (outputs) => [{ type: "dense", outputs }, [outputs, 1, 1]];
const filters = (filters, size, stride) => ({ type: "convolution", filters, size, stride });
const relu = (shape) => [{ type: "relu" }, shape];

/** Between them these use every kind of layer, and both losses. The first two are as large as the paper's. */
const MODELS = [
  place(
    [1, 28, 28],
    [
      [filters(16, 8, 2), [16, 11, 11]],
      relu([16, 11, 11]),
      [{ type: "max-pool", size: 2 }, [16, 5, 5]],
      [filters(32, 4, 1), [32, 2, 2]],
      dense(10),
    ],
  ),
  place([1, 28, 28], [dense(200), relu([200, 1, 1]), dense(200), relu([200, 1, 1]), dense(10)]),
  place(
    [3, 9, 13],
    [
      [filters(4, 3, 1), [4, 7, 11]],
      [{ type: "tanh" }, [4, 7, 11]],
      [{ type: "pad", size: 1 }, [4, 9, 13]],
      [{ type: "average-pool", size: 2 }, [4, 4, 6]],
      [filters(5, 2, 2), [5, 2, 3]],
      [{ type: "sigmoid" }, [5, 2, 3]],
      dense(3),
    ],
  ),
  place([3, 1, 1], [dense(4), [{ type: "tanh" }, [4, 1, 1]], dense(1)]),
];

/** Runs in the page, and leaves `start` there. That puts a model with made-up weights and examples on a module. */
function equip() {
  const madeUp = (length, size) => {
    let state = length;
    return Float32Array.from({ length }, () => {
      state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
      return (size * state) / 2e9;
    });
  };
  globalThis.start = async (module, { placed, matrices, inputs }, count) => {
    const { default: init, Burn } = await import(`/camel_wasm_${module}.js`);
    await init();
    const burn = await Burn.start(JSON.stringify(placed));
    const parameters = matrices.reduce((sum, [rows, columns]) => sum + rows * (columns + 1), 0);
    const [weights, values] = [madeUp(parameters, 0.1), madeUp(count * inputs, 1)];
    const labels = Float32Array.from({ length: count }, (_, at) => at % 3);
    burn.load(weights);
    return { burn, weights, values, parts: await burn.differentiate(values, labels) };
  };
}

async function bench(t) {
  const page = await open(await browserFor(t, { webgpu: true }), "about:blank");
  await page.route(`${ORIGIN}/*`, (route) => {
    const { pathname } = new URL(route.request().url());
    return route.fulfill(pathname === "/" ? { contentType: "text/html", body: "" } : { path: BINDINGS + pathname });
  });
  await page.addInitScript(equip);
  await page.goto(ORIGIN);
  return page;
}

test("each example's gradients on WebGPU equal those on the CPU", async (t) => {
  const page = await bench(t);
  for (const model of MODELS) {
    // A module starts its device only once.
    await page.reload();
    const { lengths, distances } = await page.evaluate(async (model) => {
      const [found, expected] = [(await start("webgpu", model, 32)).parts, (await start("cpu", model, 32)).parts];
      const norm = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
      const distance = (a, b) => norm(a.map((value, at) => value - b[at])) / norm(b);
      const of = (part, example) => part.subarray((example * part.length) / 32, ((example + 1) * part.length) / 32);
      return {
        lengths: [found, expected].map((parts) => parts.map((part) => part.length)),
        distances: found.flatMap((part, at) =>
          Array.from({ length: 32 }, (_, example) => distance(of(part, example), of(expected[at], example))),
        ),
      };
    }, model);
    assert.deepEqual(lengths[0], lengths[1]);
    assert.equal(distances.length, 2 * 32 * model.matrices.length);
    t.diagnostic(`the largest relative distance is ${Math.max(...distances).toExponential(1)}`);
    assert.ok(Math.max(...distances) < 1e-4);
  }
});

test("the gradients of every layer's weights and biases equal finite differences", async (t) => {
  const page = await bench(t);
  for (const model of MODELS) {
    const checks = await page.evaluate(async (model) => {
      const { burn, weights, values, parts } = await start("cpu", model, 1);
      const loss = async (at, shift) => {
        burn.load(weights.with(at, weights[at] + shift));
        // The label is 0.
        const outputs = await burn.outputs(values);
        return outputs.length === 1 ? outputs[0] ** 2 / 2 : -outputs[0];
      };
      const trained = model.placed.filter(({ layer }) => layer.outputs ?? layer.filters);
      const gradients = trained.flatMap(({ layer }, at) => {
        const [first, biases] = [[...parts[2 * at]], [...parts[2 * at + 1]]];
        return [layer.filters ? first : biases.flatMap((bias) => first.map((input) => input * bias)), biases];
      });
      const checks = [];
      let offset = 0;
      for (const gradient of gradients) {
        const at = gradient.reduce((best, value, at) => (Math.abs(value) > Math.abs(gradient[best]) ? at : best), 0);
        // A long step may cross a kink of pooling or ReLU, and a short one drowns in rounding.
        const slopes = [];
        for (const step of [1e-2, 2e-3, 5e-4])
          slopes.push(((await loss(offset + at, step)) - (await loss(offset + at, -step))) / (2 * step));
        checks.push({ found: gradient[at], slopes });
        offset += gradient.length;
      }
      return checks;
    }, model);
    assert.equal(checks.length, 2 * model.matrices.length);
    for (const { found, slopes } of checks)
      assert.ok(
        slopes.some((slope) => Math.abs(found - slope) < 2e-5 + 0.02 * Math.abs(slope)),
        `${found} against ${slopes}`,
      );
  }
});
