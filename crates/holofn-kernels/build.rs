//! Names the two conditions that the crate asks about its target.

fn main() {
    let variable = |name: &str| std::env::var(name).unwrap_or_default();
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_std, detects_features)");

    // Bare metal and plain WebAssembly have no threads, unless the user brings rayon's.
    let has_system = !["none", "unknown"].contains(&&*variable("CARGO_CFG_TARGET_OS"));
    if has_system || !variable("CARGO_FEATURE_PARALLEL").is_empty() {
        println!("cargo::rustc-cfg=has_std");
    }
    let is_tuned = ["x86_64", "aarch64"].contains(&&*variable("CARGO_CFG_TARGET_ARCH"));
    if has_system && is_tuned && variable("CARGO_CFG_TARGET_ENDIAN") == "little" {
        println!("cargo::rustc-cfg=detects_features");
    }
}
