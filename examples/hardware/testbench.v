// Checks the files of `holofn golden` against each operation's definition. In their folder:
//   iverilog -g2012 -o check path/to/testbench.v && vvp check
// Put your own design in the place of a function to check that instead.
`include "golden.vh"

module testbench;
  localparam D = `HOLOFN_DIM, N = `HOLOFN_A_LEN;

  reg [D-1:0] a[0:N-1], b[0:N-1], c[0:N-1], ties[0:0];
  reg [31:0] shifts[0:N-1], sources[0:D-1], hamming[0:N-1], nearest[0:N-1];
  reg [D-1:0] bound[0:N-1], negated[0:N-1], rotated[0:N-1], permuted[0:N-1];
  reg [D-1:0] majority_2[0:N-1], majority_3[0:N-1], trigrams[0:N-3];
  reg [D-1:0] bundle[0:0], record[0:0], in_order[0:0], votes[0:N-1], moved;
  integer i, j, best, checks = 0;

  function automatic [D-1:0] rotate(input [D-1:0] x, input integer by);
    rotate = (x << (by % D)) | (x >> (D - by % D));
  endfunction

  function automatic [D-1:0] majority(input [D-1:0] x, y, z);
    majority = (x & y) | (x & z) | (y & z);
  endfunction

  function automatic [31:0] distance(input [D-1:0] x, y);
    distance = 0;
    for (int k = 0; k < D; k++) distance += x[k] ^ y[k];
  endfunction

  function automatic [D-1:0] majority_of_votes(input integer count);
    for (int k = 0; k < D; k++) begin
      int set = 0;
      for (int vote = 0; vote < count; vote++) set += votes[vote][k];
      majority_of_votes[k] = 2 * set > count;
    end
  endfunction

  // An unknown bit, as from a missing file, fails too.
  task check(input string name, input [D+31:0] found, expected);
    if (^expected === 1'bx || found !== expected) $fatal(1, "%s differs in case %0d", name, i);
    checks++;
  endtask

`ifdef HOLOFN_CLASSES_LEN
  localparam K = `HOLOFN_CLASSES_LEN;
  reg [D-1:0] classes[0:K-1], queries[0:N-1];
  reg [31:0] distances[0:N*K-1], predictions[0:N-1];
`endif

  initial begin
    $readmemh("a.hex", a);
    $readmemh("b.hex", b);
    $readmemh("c.hex", c);
    $readmemh("ties.hex", ties);
    $readmemh("shifts.hex", shifts);
    $readmemh("sources.hex", sources);
    $readmemh("bind.hex", bound);
    $readmemh("negate.hex", negated);
    $readmemh("rotate.hex", rotated);
    $readmemh("permute.hex", permuted);
    $readmemh("hamming.hex", hamming);
    $readmemh("majority_2.hex", majority_2);
    $readmemh("majority_3.hex", majority_3);
    $readmemh("bundle.hex", bundle);
    $readmemh("record.hex", record);
    $readmemh("sequence.hex", in_order);
    $readmemh("trigrams.hex", trigrams);
    $readmemh("nearest.hex", nearest);

    for (i = 0; i < N; i++) begin
      check("bind", a[i] ^ b[i], bound[i]);
      check("negate", {~a[i]}, negated[i]);
      check("rotate", rotate(a[i], shifts[i]), rotated[i]);
      for (j = 0; j < D; j++) moved[j] = a[i][sources[j]];
      check("permute", moved, permuted[i]);
      check("hamming", distance(a[i], b[i]), hamming[i]);
      check("majority_2", majority(a[i], b[i], ties[0]), majority_2[i]);
      check("majority_3", majority(a[i], b[i], c[i]), majority_3[i]);
      if (i + 2 < N) check("trigrams", rotate(a[i], 2) ^ rotate(a[i+1], 1) ^ a[i+2], trigrams[i]);
      best = 0;
      for (j = 1; j < N; j++) if (distance(a[i], b[j]) < distance(a[i], b[best])) best = j;
      check("nearest", best, nearest[i]);
    end
    for (j = 0; j < N; j++) votes[j] = a[j];
    check("bundle", majority_of_votes(N), bundle[0]);
    for (j = 0; j < N; j++) votes[j] = a[j] ^ b[j];
    check("record", majority_of_votes(N), record[0]);
    for (j = 0; j < N; j++) votes[j] = rotate(a[j], j);
    check("sequence", majority_of_votes(N), in_order[0]);

`ifdef HOLOFN_CLASSES_LEN
    $readmemh("classes.hex", classes);
    $readmemh("queries.hex", queries);
    $readmemh("distances.hex", distances);
    $readmemh("predictions.hex", predictions);
    for (i = 0; i < N; i++) begin
      best = 0;
      for (j = 0; j < K; j++) begin
        check("distances", distance(queries[i], classes[j]), distances[i*K+j]);
        if (distances[i*K+j] < distances[i*K+best]) best = j;
      end
      check("predictions", best, predictions[i]);
    end
`endif
    $display("all %0d checks passed", checks);
  end
endmodule
