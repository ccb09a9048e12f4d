"""Small made-up files in each instrument's layout."""

import io

import openpyxl
import xlwt

TAGGED = """\ufeff
SetupTitle, C-V Sweep
PrimitiveTest, C-V Sweep
TestParameter, Channel.Unit, CMU1:MF
TestParameter, Channel.VName, Sub
TestParameter, Channel.Func, VAR1
TestParameter, Measurement.Secondary.Frequency, 10000, 1000000
TestParameter, Measurement.ImpedanceMode.Model, Cp-Rp
Dimension1, 3, 3, 3
Dimension2, 2, 2, 2
DataName, Sub, C, R
""" + "".join(f"DataValue, {v}, {c}E-12, 1E+6\n" for c in (1, 2) for v in (-1, 0, 1))

STEPPED = """SetupTitle, Id-Vg
PrimitiveTest, I/V Sweep
TestParameter, Channel.IName, Ig, Id, Isub
TestParameter, Channel.VName, Vg, Vd, Vsub
TestParameter, Channel.Func, VAR1, CONST, VAR2
TestParameter, Measurement.Secondary.Start, 0
TestParameter, Measurement.Secondary.Step, -0.5
TestParameter, Measurement.Secondary.Count, 2
TestParameter, Measurement.Bias.Source, 0, 0.05, 0
TestParameter, Measurement.Bias.Compliance, 0.1, 0.003, 0.1
Dimension1, 3, 3
Dimension2, 2, 2
DataName, Vg, Id
""" + "".join(f"DataValue, {v}, {v + 1}E-3\n" for v in (0, 1, 2) * 2)

APPLICATION = """SetupTitle, Cgg-Vg
ApplicationTest, Cgg-Vg, Public
TestParameter, Name, IntegTime, FREQ, OscLevel
TestParameter, Value, MEDIUM, 100000, 0.03
DutParameter, Name, Polarity, Lg, Wg, Temp
DutParameter, Value, -1, 1E-05, 2E-05, 25
Dimension1, 2, 2, 2
Dimension2, 1, 1, 1
DataName, Vsweep, Cdata, Gdata
DataValue, -1, 1E-12, 3E-06
DataValue, 1, 2E-12, 4E-06
"""

UNTAGGED = """Setup title,"C-V"
Application test name,"Generic C-V"
Test date,3/1/2024
Test time,10:15:00 AM
Device ID,""
Test Parameter,Name,Frequency,OscLevel
Test Parameter,Value,100000,0.03
VBias,Cp,G
V,F,S
-1,1E-12,3E-06
1,2E-12,4E-06
"""

MDM = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  VG V G GROUND SMU1 0.001 LIN 1 0 1 2 1
  vd V D GROUND SMU2 0.1 CON 50m
  vb V B GROUND SMU3 0.1 LIST 2 2 0 -1
 ICCAP_OUTPUTS
  id I D GROUND SMU2 B
 ICCAP_VALUES
  TEMP " 85.0 "
  MAIN.W "5.000u"
  MAIN.L "250.0n"
  MAIN.M "2"
END_HEADER
BEGIN_DB
 ICCAP_VAR vb 0
 #VG id
 0 1e-9
 1 2e-5
END_DB
BEGIN_DB
 ICCAP_VAR vb -1
 #id VG
 1e-10 0
 1e-5 1
END_DB
"""

IMPEDANCE_ANALYSER = """4294A REV1.11
"MEASURE PARAMETER: Cp-G"
"SWEEP TYPE: DC BIAS"
"NUMBER of POINTS: 2"
"CW FREQ: 100 kHz"
"TRACE: A"
"Bias"\t"Data Trace Real"\t"Data Trace Imag"
-1.0e+00\t1.0e-12\t0.0e+00
1.0e+00\t2.0e-12\t0.0e+00
"TRACE: B"
"Bias"\t"Data Trace Real"\t"Data Trace Imag"
-1.0e+00\t3.0e-06\t0.0e+00
1.0e+00\t4.0e-06\t0.0e+00
"""

PARAMETER_ANALYSER = """
VG= 0 to 1 in 1 step
VD= 0.05 to 0.1 in 0.05 step
NO. VG ID
 V mA
1 0 0.1
2 1 2
3 0 0.2
4 1 4
"""

LVM = """LabVIEW Measurement\t
Separator\tTab
Decimal_Separator\t,
***End_of_Header***\t

Channels\t4\t\t\t\t
Samples\t2\t2\t2\t2\t
Y_Unit_Label\tVolts\tpF\tuS\tHz\t
X0\t0,0E+0\t0,0E+0\t0,0E+0\t0,0E+0\t
***End_of_Header***\t\t\t\t\t
X_Value\tVoltage\tCp\tG\tFrequency\tComment
\t-1,000000\t1,000000\t3,000000\t100000,000000
\t1,000000\t2,000000\t4,000000\t100000,000000
"""

PYMEASURE = """#Procedure: <lab.CVProcedure>
#Parameters:
#\tFrequency: 100000 Hz
#\tMaximum Voltage: 1 V
#\tWidth: 20 \\xb5m
#Data:
Voltage (V),Capacitance (F),Conductance (S)
-1,1e-12,3e-06
1,2e-12,4e-06
"""

TWO_POINT_CV = {
    "application test": APPLICATION,
    "untagged": UNTAGGED,
    "4294a": IMPEDANCE_ANALYSER,
    "lvm": LVM,
    "pymeasure": PYMEASURE,
}

KEITHLEY = {
    "Run2": [
        [f"{name}_AB({k})" for k in (1, 2) for name in ("Cp", "Gp", "DCV", "F")] + ["CMAX"],
        [1e-12, 3e-6, -1, 1e5, 5e-12, 7e-6, -1, 1e6, "#REF"],
        [2e-12, 4e-6, 1, 1e5, 6e-12, 8e-6, 1, 1e6, ""],
        [7e22, 7e22, 2, 1e5],
    ],
    "Calc": [],
    "Settings": [
        ["Run2"],
        ["Test Name", "cv#1@1"],
        ["Frequency", "100k"],
        ["Run1"],
        ["Test Name", "vgs-id#1@1"],
        ["Device Terminal", "Drain", "Gate", "Bulk"],
        ["Forcing Function", "Voltage Bias", "Voltage Sweep", "Voltage Step"],
        ["Start/Level", "30mV", "0", "0"],
        ["Step", "N/A", "1", "-0.5"],
        ["Number of Points", "N/A", "99", "2"],
        ["Compliance", "0.1", "0.1", "0.1"],
        ["IDS_UA = DRAINI*1E6"],
    ],
    "Run1": [
        ["DrainI(1)", "GateV(1)", "IDS_UA(1)", "DrainI(2)", "GateV(2)"],
        [1e-9, 0, 1e-3, 1e-10, 0],
        [2e-5, 1, 20, 1e-5, 1],
    ],
}


def workbook(sheets, suffix):
    buffer = io.BytesIO()
    book = xlwt.Workbook() if suffix == "xls" else openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if suffix == "xls" else book.create_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value) if suffix == "xls" else sheet.cell(r + 1, c + 1, value)
    book.save(buffer)
    return buffer.getvalue()
