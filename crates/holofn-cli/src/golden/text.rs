//! The arrays as `$readmemh` and as a C compiler read them.

use holofn::bits::BitView;

use super::cases::{Array, Values};

const LAYOUT: &str = "Component j is bit j, counted from the lowest. A set bit is -1.";
const WORDS_PER_LINE: usize = 8;

fn len(array: &Array) -> usize {
    match &array.values {
        Values::Vectors(rows) => rows.len(),
        Values::Numbers(numbers) => numbers.len(),
    }
}

/// A vector's pieces of some `bits`, which divide 64, from the lowest on.
fn pieces(vector: BitView<'_>, bits: usize) -> impl DoubleEndedIterator<Item = u32> {
    (0..vector.dim())
        .step_by(bits)
        .map(move |first| (vector.words()[first / 64] >> (first % 64) & ((1 << bits) - 1)) as u32)
}

/// One value on each line, with its highest digit first.
pub(super) fn hex(array: &Array) -> String {
    let mut text = format!("// {}: {}\n", array.name, array.meaning);
    match &array.values {
        Values::Vectors(rows) => {
            for row in rows.rows() {
                text.extend(pieces(row, 4).rev().filter_map(|digit| char::from_digit(digit, 16)));
                text.push('\n');
            }
        }
        Values::Numbers(numbers) => {
            text.extend(numbers.iter().map(|number| format!("{number:08x}\n")))
        }
    }
    text
}

pub(super) fn verilog_header(dim: usize, arrays: &[Array]) -> String {
    let mut text = format!("// {LAYOUT}\n`define HOLOFN_DIM {dim}\n");
    for array in arrays {
        text += &format!("`define HOLOFN_{}_LEN {}\n", array.name.to_uppercase(), len(array));
    }
    text
}

fn c_list(words: &[u32]) -> String {
    let line =
        |words: &[u32]| words.iter().map(|word| format!(" 0x{word:08x},")).collect::<String>();
    words.chunks(WORDS_PER_LINE).map(|words| format!("   {}\n", line(words))).collect()
}

/// Users' text as a literal. Octal escapes leave no quote, trigraph or line break in it.
fn c_string(text: &str) -> String {
    let escaped = |byte: u8| match byte {
        b' ' | b'-' | b'.' | b'_' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escaped).collect::<String>())
}

pub(super) fn c_header(dim: usize, arrays: &[Array], labels: &[String]) -> String {
    let mut text = format!(
        "/* {LAYOUT} The lowest word is first. */\n\
         #ifndef HOLOFN_GOLDEN_H\n#define HOLOFN_GOLDEN_H\n\n#include <stdint.h>\n\n\
         #define HOLOFN_DIM {dim}\n#define HOLOFN_WORDS {}\n",
        dim.div_ceil(32)
    );
    for array in arrays {
        let length = format!("HOLOFN_{}_LEN", array.name.to_uppercase());
        text += &format!("\n/* {} */\n#define {length} {}\n", array.meaning, len(array));
        text += &format!("static const uint32_t holofn_golden_{}[{length}]", array.name);
        match &array.values {
            Values::Vectors(rows) => {
                text += "[HOLOFN_WORDS] = {\n";
                for row in rows.rows() {
                    text +=
                        &format!("  {{\n{}  }},\n", c_list(&pieces(row, 32).collect::<Vec<_>>()));
                }
            }
            Values::Numbers(numbers) => text += &format!(" = {{\n{}", c_list(numbers)),
        }
        text += "};\n";
    }
    if !labels.is_empty() {
        text += "\n/* the name of each class, in UTF-8 */\n";
        text += "static const char *const holofn_golden_labels[HOLOFN_CLASSES_LEN] = {\n";
        text.extend(labels.iter().map(|label| format!("    {},\n", c_string(label))));
        text += "};\n";
    }
    text + "\n#endif\n"
}
