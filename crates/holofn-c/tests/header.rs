//! The committed header is what the source generates.

#[test]
fn the_header_is_current() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let version = env!("CARGO_PKG_VERSION");
    let parts = ["MAJOR", "MINOR", "PATCH"].into_iter().zip(version.split(['.', '-']));
    let macros: String =
        parts.map(|(name, number)| format!("\n#define HOLOFN_VERSION_{name} {number}")).collect();
    config.after_includes = Some(format!("\n#define HOLOFN_VERSION \"{version}\"{macros}"));
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let path = root.join("include/holofn.h");
    if std::env::var_os("UPDATE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert_eq!(
        std::fs::read_to_string(path).unwrap().replace("\r\n", "\n"),
        String::from_utf8(generated).unwrap()
    );
}
