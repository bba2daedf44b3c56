#!/bin/sh
# Prints peak memory and time of verify, pack and transfer on large inputs, as docs/inputs.md has them.
#   tests/packages/measure.sh BINARY [large] [many] [batch]
# Needs GNU time, Python 3 and 11 GB in TMPDIR. Everything is removed afterwards.
set -eu
binary=$(realpath "$1")
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap exit INT TERM
cd "$scratch"
cat > draft.txt <<END
SubmittingOrganization: Example Library
ContractNumber: 1
Contact: Preservation team
ContactEmail: archive@example.org
SubmissionIdentifier: T
SubmissionDescription: A measurement
Rights: none
END

measure() {
    /usr/bin/time -o usage -f '%M %e' "$binary" "$@" > said 2>&1 || { tail said; exit 1; }
    read -r kibibytes seconds < usage
    printf '%4d MB %7s s  %s\n' $((kibibytes * 1024 / 1000000)) "$seconds" "$*"
}

large() {
    echo 'One file of 5 GB'
    mkdir in
    head -c 5000000000 /dev/urandom > in/1.pdf
    measure pack in --to sips
    rm -r in
    measure verify sips
    measure transfer sips --to out --manifest draft.txt --container zip
    measure verify out
    rm -r out
    python3 -c 'import zipfile; zipfile.ZipFile("in.zip", "w").write("sips/1/content/streams/MASTER/1.pdf", "1.pdf")'
    rm -r sips
    measure pack in.zip --to sips
    rm -r sips in.zip
}

many() {
    echo 'One object of 100,000 files in 1,000 folders, with an MD5 list'
    python3 - <<'END'
import hashlib, os, shutil
os.mkdir("in")
# As PowerShell saves it.
with open("in/sums.md5", "w", encoding="utf-16", newline="\r\n") as sums:
    for n in range(100_000):
        year, content = 1900 + n // 1000, b"%d" % n
        # The spaces make a transfer rename every file.
        path = f"scans/MASTER/Jahrgang {year}/Heft {n // 100 % 10:02}/Hannoverscher Anzeiger {year} Seite {n:06}.tif"
        os.makedirs(os.path.dirname("in/" + path), exist_ok=True)
        with open("in/" + path, "wb") as file:
            file.write(content)
        sums.write(f"{hashlib.md5(content).hexdigest()}\t{path}\n")
shutil.make_archive("in", "zip", "in")
END
    measure pack in --to tib --format tib
    measure verify tib
    measure pack tib --to bag --format bagit
    measure verify bag
    measure pack bag --to sips
    measure verify sips
    measure transfer in --to out --manifest draft.txt
    rm -r in tib bag out
    for way in 'mets bag' 'mets zip' 'csv bag' 'folders zip' 'zip zip'; do
        measure transfer sips --to out --manifest draft.txt --layout "${way% *}" --container "${way#* }"
        measure verify out
        measure pack out --to back
        rm -r out back
    done
    rm -r sips
    measure pack in.zip --to sips
    measure transfer in.zip --to out --manifest draft.txt
    rm -r in.zip sips out
}

batch() {
    echo '5,000 PDFs of 100 kB'
    mkdir in
    head -c 500000000 /dev/urandom | split -b 100000 -d -a 4 --additional-suffix .pdf - in/
    # Otherwise the first flush of pack would write the inputs too.
    sync
    measure pack in --to sips
    measure verify sips
    measure transfer sips --to out --manifest draft.txt
    rm -r in sips out
}

for case in ${*:-large many batch}; do
    $case
done
