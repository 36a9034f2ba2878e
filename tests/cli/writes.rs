//! Output goes where the user pointed, and spoils nothing there.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::common::*;

#[test]
fn a_descriptor_is_written_through() {
    let folder = Folder::new();
    for (setup, path) in [("exec >>log", "/dev/stdout"), ("exec 5>>log", "/dev/fd/5")] {
        folder.write("log", "earlier\n");
        assert_eq!(folder.after(setup, &format!("transform co2.csv --plot {path}")).code, Some(0));
        let log = folder.text("log");
        assert!(!svg_text(log.strip_prefix("earlier\n").unwrap()).is_empty());
    }
    folder.run("transform co2.csv -o /dev/null");
    assert!(!fs::metadata("/dev/null").unwrap().is_file());
}

#[test]
fn a_dangling_link_is_followed() {
    let folder = Folder::new();
    symlink("target.hfn", folder.0.path().join("link.hfn")).unwrap();
    folder.run("transform co2.csv -o link.hfn");
    assert!(folder.0.path().join("link.hfn").is_symlink());
    folder.run("info target.hfn");
}

#[test]
fn a_read_only_file_is_refused_before_the_work() {
    let folder = Folder::new();
    folder.write("kept.hfn", "old");
    fs::set_permissions(folder.0.path().join("kept.hfn"), fs::Permissions::from_mode(0o444))
        .unwrap();
    folder.refuses("transform absent.csv -o kept.hfn", 1, "read-only");
    assert_eq!(folder.text("kept.hfn"), "old");
}

#[test]
fn a_replaced_file_keeps_its_mode_and_where_allowed_its_owner() {
    let folder = Folder::new();
    folder.write("f.hfn", "old");
    let path = folder.0.path().join("f.hfn");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    // Only root can give a file away. For anyone else the owner stays the same anyway.
    let _ = chown(&path, Some(1234), Some(4321));
    let identity =
        || fs::metadata(&path).map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    let before = identity();
    folder.run("transform co2.csv -o f.hfn");
    assert_eq!(identity(), before);
    folder.run("info f.hfn");
}

#[test]
fn a_plot_in_another_format_is_refused_before_the_work() {
    let folder = Folder::new();
    for name in ["a.png", "a.PDF", "a.jpg"] {
        folder.refuses(&format!("transform absent.csv --plot {name}"), 2, "SVG");
    }
}

#[test]
fn a_missing_folder_is_named() {
    let folder = Folder::new();
    for path in ["newdir/", "newdir/.", "newdir/f.hfn"] {
        let run = folder.piped(&format!("transform co2.csv -o {path}"), b"");
        let named = run.err.split_once("folder does not exist: ").unwrap().1;
        assert!(run.code == Some(1) && named.contains("newdir"), "{}", run.err);
    }
    assert!(!folder.0.path().join("newdir").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_during_a_write_leaves_nothing_behind() {
    let folder = Folder::new();
    folder.write("f.hfn", "old");
    // Past this size, the system ends the process in the middle of its write.
    assert_eq!(folder.after("ulimit -c 0; ulimit -f 8", "transform co2.csv -o f.hfn").code, None);
    assert_eq!(folder.text("f.hfn"), "old");
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 3);
}
